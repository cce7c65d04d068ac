import json
from pathlib import Path

import jax
import numpy as np
import pytest

import effective_media as em
import randfield as rf
import solvers
from solvers.full_field import realisations

OLIVINE = em.material("olivine")
REFERENCE = json.loads(Path(__file__).with_name("reference.json").read_text())


def axes(*shape):
    return np.random.default_rng(0).normal(size=(*shape, 3))


@pytest.mark.parametrize("case", REFERENCE, ids=lambda case: str(case["shape"]))
def test_reference_tensors(case):
    result = solvers.homogenize(em.Hexagonal(*case["rock"]), axes(*case["shape"]), tol=1e-10)
    np.testing.assert_allclose(result.stiffness, case["matrix"], atol=1e-7, rtol=0)
    assert result.iterations <= 6


@pytest.mark.parametrize("shape", [(2, 3, 7), (4, 1, 6)])
def test_layers_give_backus_average_on_odd_and_even_grids(shape):
    layers = axes(shape[2])
    expected = em.backus_stack(em.Stiffness(em.stiffness_field(OLIVINE, layers))).matrix
    for tol in (1e-4, 1e-6, 1e-10):
        result = solvers.homogenize(OLIVINE, np.broadcast_to(layers, (*shape, 3)), (1.0, 2.0, 0.3), tol=tol)
        np.testing.assert_allclose(result.stiffness, expected, atol=tol * OLIVINE.shear_modulus, rtol=0)


def test_unequal_spacings_tilt_an_oblique_laminate():
    layers = axes(5)
    s = layers[np.add.outer(np.arange(5), np.arange(5)) % 5][:, None]
    # The layers' normal is (1/2, 0, 1/1), so turn that to z, average, and turn back.
    turn = em.rotation([0, 1, 0], -np.degrees(np.arctan(0.5)))
    expected = em.backus_stack(em.Stiffness(em.stiffness_field(OLIVINE, layers @ turn.T))).rotate(turn.T)
    result = solvers.homogenize(OLIVINE, s, (2.0, 1.0, 1.0), tol=1e-10)
    np.testing.assert_allclose(result.stiffness, expected.matrix, atol=1e-7)


def test_a_tensor_field_on_an_even_grid_gives_a_strain_that_carries_the_stress():
    stiffness = np.asarray(em.stiffness_field(OLIVINE, axes(6, 4, 8), n=2))
    exact = solvers.homogenize(stiffness, tol=1e-15, local_strain=True)
    np.testing.assert_allclose(exact.strain.mean(axis=(0, 1, 2)), np.eye(6), atol=1e-12)
    np.testing.assert_allclose((stiffness @ exact.strain).mean(axis=(0, 1, 2)), exact.stiffness, atol=1e-4)
    for tol in (1e-3, 1e-7):
        from_axes = solvers.homogenize(OLIVINE, axes(6, 4, 8), n=2, tol=tol).stiffness
        np.testing.assert_allclose(from_axes, exact.stiffness, atol=tol * exact.stiffness.shear_modulus, rtol=0)


def test_gradients_through_the_energy_match_finite_differences(check_gradient):
    def tensor(p):
        rock = em.Hexagonal.from_constants(p[1:])
        return solvers.homogenize(
            rock, axes(3, 1, 4) * jax.numpy.array([1, 1, p[0]])[None, None, None], tol=1e-15
        ).stiffness.matrix

    check_gradient(tensor, [1.0, *OLIVINE.constants], modes=[jax.jacrev])


def test_a_uniform_field_needs_no_step_and_too_few_steps_fail():
    uniform = solvers.homogenize(OLIVINE, np.broadcast_to([0.0, 0, 1], (9, 9, 9, 3)))
    np.testing.assert_allclose(uniform.stiffness, OLIVINE.matrix, atol=1e-10)
    assert uniform.iterations == 0
    with pytest.raises(em.ConvergenceError, match="max_steps"):
        solvers.homogenize(OLIVINE, axes(9, 9, 9), max_steps=1)
    with pytest.raises(RuntimeError, match="max_steps"):
        jax.block_until_ready(jax.jit(lambda s: solvers.homogenize(OLIVINE, s, max_steps=1))(axes(1, 1, 5)))
    assert np.isnan(solvers.homogenize(OLIVINE, np.nan * axes(9, 9, 9), throw=False).stiffness).all()


@pytest.mark.slow
def test_an_ensemble_agrees_with_the_self_consistent_tensor():
    medium = em.RandomMedium(OLIVINE, rf.VonKarman(xi=3.0, k=1.0, D=3.2))
    grid = rf.Grid((40, 40, 40), 0.5)
    solved = [realisations.solve_realisation(medium, grid, jax.random.key(i), 1e-6, "float32") for i in range(4)]
    mean, _ = realisations.hexagonal_statistics(realisations.medium_estimates(medium, solved), None)
    voigt, expected = em.voigt(medium).summary(), em.self_consistent(medium).summary()
    for name in "AN":
        assert mean[name] == pytest.approx(expected[name], abs=0.03 * (voigt[name] - expected[name]))


def test_a_field_of_the_wrong_shape_is_refused():
    with pytest.raises(ValueError, match=r"\(nx, ny, nz, 3\)"):
        solvers.homogenize(OLIVINE, axes(4, 4))
