import itertools
import json
from pathlib import Path

import jax
import numpy as np
import pytest
from scipy import integrate

import effective_media as em
import randfield as rf
from effective_media.averages.hill_tensor import hill_tensor

OLIVINE = em.material("olivine")
STATIC = json.loads(Path(__file__).with_name("reference.json").read_text())["static"]
METHODS = ["voigt", "born", "reuss", "backus", "self_consistent"]


def medium(xi=3.0, eta=1.0, n=0, rock=OLIVINE):
    return em.RandomMedium(rock, rf.VonKarman(xi=xi, eta=eta, k=0.1, D=3.3), n)


@pytest.mark.parametrize("method", METHODS)
def test_reference_values(method):
    for case in STATIC:
        if method in case:
            found = getattr(em, method)(medium(case["xi"], case["eta"], case["n"]))
            np.testing.assert_allclose(found.constants, case[method], rtol=2e-9)


@pytest.mark.parametrize("method", METHODS)
def test_float32_is_good_to_five_digits(method):
    with jax.enable_x64(False):
        for case in STATIC[:6]:
            found = getattr(em, method)(medium(case["xi"], case["eta"], rock=em.material("olivine")))
            assert found.A.dtype == np.float32
            np.testing.assert_allclose(found.constants, case[method], rtol=1e-5)


@pytest.mark.parametrize("n", [0, 1, 2.5])
@pytest.mark.parametrize("xi", [1e-3, 0.4, 1e4])
def test_voigt_matches_the_papers_integrals(xi, n):
    """Eq. 19 by adaptive quadrature, with the radial factor that the paper leaves out."""

    def moment(power):
        edges = np.unique([0, *np.geomspace(1e-9, 0.5, 30), *(1 - np.geomspace(1e-9, 0.5, 30)), 1])

        def density(x):
            return xi * x**power / ((1 - x) * (1 + x) + (xi * x) ** 2) ** ((n + 3) / 2)

        return sum(integrate.quad(density, a, b)[0] for a, b in itertools.pairwise(edges))

    i0, i2, i4 = (
        np.array([moment(p) for p in (0, 2, 4)])
        * integrate.quad(lambda r: np.sqrt(2 / np.pi) * r ** (n + 2) * np.exp(-r * r / 2), 0, 20)[0]
    )
    h, p2, p4 = em.harmonics(OLIVINE), (3 * i2 - i0) / 2, (35 * i4 - 30 * i2 + 3 * i0) / 8
    expected = em.Harmonics(h.H4 * p4, h.H2 * p2, h.H0 * i0, h.h2 * p2, h.h0 * i0).tensor()
    np.testing.assert_allclose(em.voigt(medium(xi, n=n)).constants, expected.constants, rtol=1e-8)


@pytest.mark.parametrize("eta", [1e-3, 0.3, 30, 1e4])
def test_hills_tensor_matches_adaptive_quadrature(eta):
    def gamma(log_tangent):
        t = np.exp(log_tangent)
        n = np.array([t, 0, eta]) / np.hypot(t, eta)
        green = np.linalg.inv(np.einsum("ijkl,j,l", stiffness, n, n))
        terms = [n[2] ** 2 * green[2, 2], n[0] * n[2] * green[0, 2] / 2, n[0] ** 2 * (green[0, 0] + green[1, 1]) / 8]
        return np.array(terms) * t**2 / (1 + t**2) ** 1.5

    stiffness = np.asarray(OLIVINE.rank4)
    expected = integrate.quad_vec(gamma, -30, 40, epsrel=1e-12)[0]
    found = np.asarray(hill_tensor(OLIVINE.constants, eta))
    np.testing.assert_allclose(found[[1, 2, 4]], expected, atol=1e-9 * np.abs(found).max())


def test_the_default_rock_passes_four_percent_between_xi_of_two_and_three():
    flat, two, three = (em.voigt(medium(xi, rock=em.material())) for xi in (1e4, 2, 3))
    assert [flat.p_anisotropy, flat.s_anisotropy] == pytest.approx([0.070, 0.073], abs=5e-4)
    assert two.p_anisotropy < 0.04 < three.p_anisotropy and two.s_anisotropy < 0.04 < three.s_anisotropy


@pytest.mark.parametrize("method", METHODS)
def test_gradients_match_finite_differences(check_gradient, method):
    def constants(p):
        return getattr(em, method)(medium(p[0], p[1], rock=em.Hexagonal.from_constants(p[2:]))).constants

    check_gradient(constants, [[1.0, 1.0, *OLIVINE.constants], [3.0, 5.0, *OLIVINE.constants]])


def test_too_few_iterations_raise_also_under_jit():
    with pytest.raises(em.ConvergenceError, match="max_steps"):
        em.born(medium(), max_steps=2)
    with pytest.raises(RuntimeError, match="max_steps"):
        jax.block_until_ready(jax.jit(lambda m: em.born(m, max_steps=2))(medium()))


def test_a_sweep_survives_cases_without_a_stable_tensor():
    with pytest.raises(em.ConvergenceError, match="no stable"):
        em.born(medium(3.0, 5.0, n=2))
    swept = jax.vmap(lambda steps: em.born(medium(), max_steps=steps, throw=False).A)(np.array([2, 100]))
    assert np.isnan(swept[0]) and swept[1] == pytest.approx(243.3490997)


def test_a_rock_that_is_not_hexagonal_is_averaged_with_a_warning():
    with pytest.warns(UserWarning, match=r"\(1.000, 0.000, 0.000\) drops 28%"):
        averaged = medium(rock=em.material("olivine_crystal"))
    np.testing.assert_allclose(averaged.rock.constants, OLIVINE.constants)
