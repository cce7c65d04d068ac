"""How the averages stand to one another."""

import itertools

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import effective_media as em
import randfield as rf

OLIVINE = em.material("olivine")
ratios = st.floats(-3, 4).map(lambda exponent: 10**exponent)


@st.composite
def rocks(draw):
    A, C, L, N = (draw(st.floats(*limits)) for limits in ((120, 320), (120, 320), (30, 100), (30, 100)))
    return em.Hexagonal(A=A, C=C, F=draw(st.floats(-0.2, 0.8)) * np.sqrt((A - N) * C), L=L, N=N)


def medium(rock, xi, eta, n=0):
    return em.RandomMedium(rock, rf.VonKarman(xi=xi, eta=eta, k=1.0, D=3.5), n)


def assert_ordered(*tensors):
    for softer, stiffer in itertools.pairwise(tensors):
        assert np.linalg.eigvalsh(stiffer.mandel - softer.mandel)[0] > -1e-8


@given(rocks(), ratios, ratios)
def test_the_ladder_is_ordered_as_quadratic_forms(rock, xi, eta):
    case = medium(rock, xi, eta)
    lower, upper = em.hashin_shtrikman(case)
    assert_ordered(em.reuss(case), lower, em.self_consistent(case), upper, em.voigt(case))
    assert_ordered(em.reuss(case), em.hill(case), em.voigt(case))


@given(rocks(), ratios)
def test_the_self_consistent_tensor_and_both_bounds_become_backus_for_layers(rock, xi):
    case = medium(rock, xi, 1e8)
    for tensor in (em.self_consistent(case), *em.hashin_shtrikman(case)):
        np.testing.assert_allclose(tensor.constants, em.backus(case).constants, rtol=1e-6, atol=1e-5)


@given(st.floats(0.2, 5), st.floats(0.2, 20))
def test_borns_error_falls_as_the_cube_of_the_contrast(xi, eta):
    isotropic = em.isotropic_part(OLIVINE).constants

    def error(contrast):
        case = medium(em.Hexagonal.from_constants(isotropic + contrast * (OLIVINE.constants - isotropic)), xi, eta)
        return np.linalg.norm(em.born(case).mandel - em.self_consistent(case).mandel)

    assert error(0.04) / error(0.02) == pytest.approx(8, rel=0.03)


def test_the_bounds_are_much_closer_than_voigt_and_reuss():
    case = medium(OLIVINE, 3.0, 1.0)
    lower, upper = em.hashin_shtrikman(case)
    assert upper.N - lower.N < 0.15 * (em.voigt(case).N - em.reuss(case).N)


def test_an_isotropic_rock_is_its_own_bounds():
    rock = em.Hexagonal.isotropic(130.0, 70.0)
    for bound in em.hashin_shtrikman(medium(rock, 3.0, 2.0)):
        np.testing.assert_allclose(bound.constants, rock.constants)


def test_gradients_of_the_bounds(check_gradient):
    def bounds(p):
        lower, upper = em.hashin_shtrikman(medium(em.Hexagonal.from_constants(p[2:]), p[0], p[1]))
        return jax.numpy.stack([lower.constants, upper.constants])

    check_gradient(bounds, [1.0, 1.0, *OLIVINE.constants], modes=[jax.jacrev])


@pytest.mark.slow
def test_averages_with_a_strength_exponent_match_sampled_layers():
    s = np.random.default_rng(0).normal(size=(200_000, 3)) * [1, 1, 1 / 2]
    layers, case = em.Stiffness(em.stiffness_field(OLIVINE, s, n=1)), medium(OLIVINE, 2.0, 1e7, n=1)
    np.testing.assert_allclose(em.backus_stack(layers).matrix, em.backus(case).matrix, atol=1)
    np.testing.assert_allclose(np.linalg.inv(np.linalg.inv(layers.matrix).mean(axis=0)), em.reuss(case).matrix, atol=1)
    np.testing.assert_allclose(em.self_consistent(case).constants, em.backus(case).constants, rtol=1e-5)


@pytest.mark.parametrize(("method", "n"), [("reuss", 3), ("hill", 3), ("backus", 4), ("hashin_shtrikman", 1)])
def test_undefined_averages_say_so(method, n):
    with pytest.raises(ValueError, match=f"{method} is undefined for n = {n}"):
        getattr(em, method)(medium(OLIVINE, 2.0, 2.0, n))


def test_a_stack_of_isotropic_layers_follows_backus_formulas():
    lam, mu, share = np.array([40.0, 90]), np.array([20.0, 70]), np.array([0.25, 0.75])
    stack = em.backus_stack(
        [em.Hexagonal.isotropic(a + 2 * b / 3, b, d) for a, b, d in zip(lam, mu, (2, 4), strict=True)], [1, 3]
    )
    p = lam + 2 * mu
    C, ratio = 1 / (share @ (1 / p)), share @ (lam / p)
    A = share @ (4 * mu * (lam + mu) / p) + C * ratio**2
    np.testing.assert_allclose(
        stack.matrix, em.Hexagonal(A, C, C * ratio, 1 / (share @ (1 / mu)), share @ mu).matrix, atol=1e-11
    )
    assert stack.density == pytest.approx(3.5)


def test_a_stack_needs_one_thickness_a_layer():
    with pytest.raises(ValueError, match="2 layers"):
        em.backus_stack([OLIVINE, OLIVINE], [1, 2, 3])
