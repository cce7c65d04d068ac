"""The averages of a triaxial medium."""

import json
from pathlib import Path

import jax
import numpy as np
import pytest

import effective_media as em
import randfield as rf
import solvers

CASES = json.loads(Path(__file__).with_name("triaxial.json").read_text())
METHODS = ("voigt", "reuss", "born", "self_consistent")
SLAB = {"lengths": (9, 6, 3), "ratios": (1, 0.55, 0.3), "strike": 20, "dip": 50, "trend": 80, "plunge": 10, "D": 3.1}


def medium(covariance, metric, rock=None, n=0):
    rock = em.Hexagonal(**rock or CASES[0]["rock"])
    return em.RandomMedium(rock, rf.Triaxial(covariance=covariance, metric=metric, D=3.2), n)


@pytest.mark.parametrize("method", METHODS)
def test_the_averages_match_the_reference_turn_with_the_model_and_reduce_to_the_upright_ones(method):
    turn = np.asarray(em.rotation([1, 2, -1], 70.0))
    for case in CASES:
        found = em.average(medium(case["covariance"], case["M"], case["rock"]), method)
        np.testing.assert_allclose(found, case[method], atol=1e-7 * np.max(case[method]))
        turned = medium(turn @ case["covariance"] @ turn.T, turn @ case["M"] @ turn.T, case["rock"])
        np.testing.assert_allclose(em.average(turned, method), found.rotate(turn), atol=1e-6)
    for xi, eta in ((1.0, 1.0), (100.0, 0.01), (0.05, 300.0)):
        plain = rf.VonKarman(xi=xi, eta=eta, k=1.0, D=3.2)
        general = medium(plain.covariance, plain.metric)
        expected = em.average(em.RandomMedium(general.rock, plain), method)
        np.testing.assert_allclose(em.average(general, method), expected, atol=1e-6)


@pytest.mark.slow
def test_a_strength_exponent_and_the_bounds_reduce_too():
    plain = rf.VonKarman(xi=3.0, eta=4.0, k=1.0, D=3.2)
    for method, n in (("hill", 1), ("born", 0.5), ("hs_lower", 0)):
        general = medium(plain.covariance, plain.metric, n=n)
        expected = em.average(em.RandomMedium(general.rock, plain, n), method)
        np.testing.assert_allclose(em.average(general, method), expected, atol=1e-6)


def test_the_azimuthal_anisotropy_of_a_crystal_is_in_its_constants():
    found = em.azimuthal_anisotropy(em.material("olivine_crystal").rotate(em.rotation([0, 0, 1], 30.0)))
    assert found["vertical_splitting"] == pytest.approx(2 * (77**0.5 - 8) / (77**0.5 + 8)) == found["azimuthal_sv"]
    assert found["azimuthal_p"] == pytest.approx(2 * (320.5**0.5 - 196.5**0.5) / (320.5**0.5 + 196.5**0.5))
    assert (found["fast_p_azimuth"], found["fast_s_azimuth"]) == pytest.approx((30, 30))
    assert np.isnan(em.azimuthal_anisotropy(em.material("olivine"))["fast_s_azimuth"])


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("scattering", (1.0, [1, 0, 0])),
        ("path_statistics", (1.0, [1, 0, 0])),
        ("splitting_covariance", (1.0,)),
        ("stiffness_covariance", ([1, 0, 0],)),
        ("stiffness_spectrum", ([1, 0, 0],)),
        ("backus", ()),
    ],
)
def test_what_is_not_generalised_refuses_by_name(name, arguments):
    with pytest.raises(ValueError, match=f"{name} is not available for a Triaxial"):
        getattr(em, name)(em.RandomMedium("olivine", rf.Triaxial.from_angles(**SLAB)), *arguments)


@pytest.mark.slow
def test_a_tilted_ensemble_agrees_with_the_self_consistent_tensor():
    slab = em.RandomMedium("olivine", rf.Triaxial.from_angles(**SLAB))
    exact = solvers.homogenize_ensemble(slab, rf.Grid((63, 63, 63), 1.2), jax.random.key(0), 4)
    gap = {
        method: np.abs(np.asarray(em.average(slab, method)) - np.asarray(exact.stiffness)).max() for method in METHODS
    }
    assert gap["self_consistent"] < 0.03 * gap["voigt"] and gap["self_consistent"] < 0.25 * gap["born"]
