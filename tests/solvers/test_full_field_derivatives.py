"""What the derivatives of `homogenize` cost, and how it fails under a transformation."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import effective_media as em
import randfield as rf
import solvers

OLIVINE, ISOTROPIC = em.material("olivine"), [200.0, 200.0, 60.0, 70.0, 70.0]


def noise(*shape):
    return np.random.default_rng(0).normal(size=shape)


def axes(xi, shape=(3, 2, 4)):
    return noise(*shape, 3) / jnp.stack([1, 1, xi])[None, None, None]


def test_the_first_derivative_of_the_full_field_tensor_needs_no_further_solve():
    def tensor(xi):
        return solvers.homogenize(OLIVINE, axes(xi), throw=False).stiffness.matrix[0, 0]

    def solves(function):
        return str(jax.make_jaxpr(function)(2.0)).count("while[")

    assert solves(tensor) == solves(jax.jacfwd(tensor)) == solves(jax.grad(tensor)) == 1


@pytest.mark.slow
def test_at_the_default_tolerance_the_local_strain_has_its_derivative_on_several_devices():
    mesh = rf.device_mesh(jax.devices("cpu")[:2])

    def strain(xi, **options):
        return solvers.homogenize(OLIVINE, axes(xi, (4, 2, 4)), local_strain=True, **options).strain[1, 0, 2, 0, 0]

    expected = (strain(2.0001, tol=1e-20) - strain(1.9999, tol=1e-20)) / 2e-4
    assert jax.jit(jax.grad(partial(strain, mesh=mesh)))(2.0) == pytest.approx(float(expected), rel=1e-3)


@pytest.mark.slow
def test_a_derivative_that_needs_more_steps_than_the_solve_raises():
    def strain(C):
        """The rock is isotropic, so the solve itself takes no step."""
        solid = em.Hexagonal(ISOTROPIC[0], C, *ISOTROPIC[2:])
        return solvers.homogenize(solid, noise(2, 1, 3, 3), local_strain=True, max_steps=0).strain

    with pytest.raises(RuntimeError, match="a derivative of homogenize"):
        jax.block_until_ready(jax.jit(jax.jacfwd(strain))(ISOTROPIC[1]))


@pytest.mark.slow
@pytest.mark.parametrize("gap", [np.nan, np.inf, np.ma.masked], ids=["nan", "inf", "masked"])
@pytest.mark.parametrize("of_axes", [True, False])
def test_homogenize_names_the_gaps_in_a_field(gap, of_axes):
    field = np.ma.array(noise(2, 1, 3, 3) if of_axes else np.array(em.stiffness_field(OLIVINE, noise(2, 1, 3, 3))))
    field[0, 0, 2, 1] = field[1, 0, 1, 0] = gap
    field = field if gap is np.ma.masked else field.data
    arguments = (OLIVINE, field) if of_axes else (field,)
    for call in (lambda: solvers.homogenize(*arguments), jax.jit(lambda: solvers.homogenize(*arguments))):
        with pytest.raises(ValueError, match=r"in 2 of its 6 cells, the first at index \(0, 0, 2\)"):
            call()
    assert np.isnan(solvers.homogenize(*arguments, throw=False).stiffness.matrix).all()
