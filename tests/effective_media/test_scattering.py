import itertools
import json
from pathlib import Path

import jax
import numpy as np
import pytest
from scipy import integrate

import effective_media as em
import randfield as rf
from effective_media.averages.born import second_order_map
from effective_media.averages.hill_tensor import hill_tensor
from effective_media.finite_frequency import covariance, incidence, plane_waves

OLIVINE = em.material("olivine")
REFERENCE = json.loads(Path(__file__).with_name("reference.json").read_text())["scattering"]
ISOTROPIC = em.isotropic_part(OLIVINE)
SPEEDS = {"P": float(ISOTROPIC.vpv), "SH": float(ISOTROPIC.vsv), "SV": float(ISOTROPIC.vsv)}
OBLIQUE = np.array([0.6, 0, 0.8])
MOTIONS = {"P": OBLIQUE, "SH": np.array([0.0, 1, 0]), "SV": np.array([0.8, 0, -0.6])}


def medium(xi=3.0, eta=5.0, k=0.1, D=3.2, rock=OLIVINE):
    return em.RandomMedium(rock, rf.VonKarman(xi=xi, eta=eta, k=k, D=D))


def contraction(a, p, b, q):
    """w such that w · C is C_ijkl a_i p_j b_k q_l, for a Voigt matrix C."""
    index = np.array([[0, 5, 4], [5, 1, 3], [4, 3, 2]])
    left, right = (np.bincount(index.ravel(), np.outer(*pair).ravel()) for pair in ((a, p), (b, q)))
    return np.outer(left, right)


def test_reference_values():
    for case in REFERENCE:
        found = em.scattering(
            medium(*(case[name] for name in ("xi", "eta", "k", "D"))),
            case["frequency"],
            case["direction"],
            case["wave"],
        )
        np.testing.assert_allclose(found.inverse_q, case["inverse_q"], rtol=1e-4)


def test_float32_agrees_with_float64():
    frequency = [1e-3, 0.3, 30.0]
    double = em.scattering(medium(), frequency, OBLIQUE, "SV")
    with jax.enable_x64(False):
        single = em.scattering(medium(rock=em.material("olivine")), frequency, OBLIQUE, "SV")
    assert single.inverse_q.dtype == np.float32
    np.testing.assert_allclose(single.inverse_q, double.inverse_q, rtol=1e-4)
    np.testing.assert_allclose(single.velocity, double.velocity, rtol=1e-5)


def test_the_angular_quadrature_matches_the_contour_integral_over_the_whole_range():
    """The imaginary part of the dispersion integral is 1/Q too, and has no nodes on the sphere."""

    @jax.jit
    def both(case, direction, index, frequency):
        gaussians, wave = covariance.pair_gaussians(case), incidence.incident(case, direction, index)
        quadrature = jax.vmap(lambda f: sum(plane_waves.losses(case, gaussians, f, wave)))(frequency)
        return quadrature / plane_waves.contour_loss(case, frequency, direction, index)

    for xi, eta, D, angle in itertools.product([0.1, 30], [0.1, 1, 100], [3.0, 3.9], [0.0, 50.0, 90.0]):
        for index, speed in enumerate(SPEEDS.values()):
            ratio = both(medium(xi, eta, 1.0, D), em.direction(angle), index, speed / np.geomspace(1000, 0.01, 11))
            np.testing.assert_allclose(ratio, 1, atol=1e-3)


@pytest.mark.parametrize("wave", SPEEDS)
def test_loss_goes_as_the_cube_of_a_low_frequency(wave):
    loss = em.scattering(medium(), [1e-8, 1e-5, 2e-5], OBLIQUE, wave).inverse_q
    np.testing.assert_allclose(loss[1:] / loss[:-1], [1e9, 8], rtol=1e-5)


@pytest.mark.parametrize("wave", SPEEDS)
def test_high_frequency_loss_is_the_phase_variance_along_the_ray(wave):
    case, speed, frequency = medium(), SPEEDS[wave], np.array([100.0, 200.0, 1e5])
    x = np.geomspace(1e-5, 150, 400)
    tensor = np.asarray(em.stiffness_covariance(case, np.outer(x, OBLIQUE)))
    # Forward scattering may also turn one shear polarisation into the other.
    weights = [contraction(MOTIONS[wave], OBLIQUE, MOTIONS[out], OBLIQUE) for out in SPEEDS if SPEEDS[out] == speed]
    variance = sum(np.einsum("ij,xijkl,kl->x", w, tensor, w) for w in weights) / (2 * 3.355 * speed**2) ** 2
    expected = 2 * np.pi * frequency / speed * 2 * integrate.trapezoid(variance * x, np.log(x))
    np.testing.assert_allclose(em.scattering(case, frequency, OBLIQUE, wave).inverse_q, expected, rtol=2e-3)


@pytest.mark.parametrize("eta", [0.1, 5.0, 100.0])
def test_the_static_speed_is_one_pass_of_born(eta):
    case = medium(eta=eta)
    static = em.Hexagonal.from_constants(
        em.voigt(case).constants - second_order_map(case) @ hill_tensor(ISOTROPIC.constants, eta)
    )
    for wave, motion in MOTIONS.items():
        expected = np.sqrt(np.sum(contraction(motion, OBLIQUE, motion, OBLIQUE) * static.matrix) / 3.355)
        np.testing.assert_allclose(em.scattering(case, [1e-9, 1e-6, 1e-5], OBLIQUE, wave).velocity, expected, rtol=1e-7)


def test_dispersion_and_loss_of_p_obey_kramers_and_kronig():
    case, speed = medium(), SPEEDS["P"]
    for centre in (0.05, 1.0):
        ratio = np.exp(0.1 * (np.arange(-110, 170) + 0.5))  # midpoints give the principal value
        result = em.scattering(case, centre * np.append(ratio, [1e-6, 1]), OBLIQUE, "P")
        expected = -2 / np.pi * 0.1 * float(np.sum(result.inverse_q[:-2] / (ratio**2 - 1)))
        assert np.diff(result.velocity[-2:] ** 2)[0] / speed**2 == pytest.approx(expected, rel=5e-3)


def test_an_isotropic_medium_scatters_alike_in_all_directions_and_reciprocally():
    case, frequency = medium(1.0, 1.0), np.array([0.01, 0.2, 3.0])
    p, s = (em.scattering(case, frequency, [0, 0, 1], wave) for wave in ("P", "SH"))
    for wave, expected in {"P": p, "SH": s, "SV": s}.items():
        np.testing.assert_allclose(em.scattering(case, frequency, [1, -2, -1], wave), expected, rtol=1e-4)
    np.testing.assert_allclose(p.inverse_q_to_s, 2 * (SPEEDS["P"] / SPEEDS["SH"]) ** 3 * s.inverse_q_to_p, rtol=1e-5)
    np.testing.assert_allclose(p.mean_free_path * p.inverse_q, SPEEDS["P"] / (2 * np.pi * frequency))


def test_wide_angle_and_transport_losses_match_a_direct_sum_over_the_sphere():
    case, frequency, cut = medium(eta=2.0), 0.15, np.radians(30)
    omega, p, a = 2 * np.pi * frequency, OBLIQUE, MOTIONS["SV"]
    nodes, weights = np.polynomial.legendre.leggauss(24)
    angle, turn = np.meshgrid(cut + (np.pi - cut) * (1 + nodes) / 2, np.arange(32) * np.pi / 16, indexing="ij")
    area = (np.sin(angle) * weights[:, None] * (np.pi - cut) / 2 * np.pi / 16).ravel()
    side = np.outer(np.cos(turn), a) + np.outer(np.sin(turn), MOTIONS["SH"])
    out = np.outer(np.cos(angle), p) + np.sin(angle).reshape(-1, 1) * side
    first = np.cross(out, side) / np.linalg.norm(np.cross(out, side), axis=1, keepdims=True)
    loss = 0
    for speed, motion in ((SPEEDS["P"], out), (SPEEDS["SV"], first), (SPEEDS["SV"], np.cross(out, first))):
        spectrum = em.stiffness_spectrum(case, omega * (p / SPEEDS["SV"] - out / speed))
        w = np.array([contraction(a, p, b, q) for b, q in zip(motion, out, strict=True)])
        loss += (
            np.einsum("xij,xijkl,xkl->x", w, spectrum, w)
            * omega**3
            / (16 * np.pi**2 * 3.355**2 * SPEEDS["SV"] ** 2 * speed**5)
        )
    found = em.scattering(case, frequency, p, "SV", min_angle=30.0, transport=True).inverse_q
    assert found == pytest.approx(np.sum(loss * area * (1 - np.cos(angle).ravel())), rel=1e-3)


@pytest.mark.slow
def test_gradients_match_finite_differences(check_gradient):
    def predict(p):
        result = em.scattering(medium(*p[:4], rock=em.Hexagonal(*p[4:])), np.array([0.02, 0.5]), OBLIQUE, "SV")
        return jax.numpy.concatenate([jax.numpy.log(result.inverse_q), 10 * result.velocity])

    rock = [*OLIVINE.constants, 3.355]
    check_gradient(predict, [[1.0, 1.0, 0.1, 3.5, *rock], [3.0, 5.0, 0.1, 3.2, *rock]], rtol=1e-5, modes=[jax.jacrev])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"wave": "S"}, "P, SH, SV"),
        ({"frequency": 0}, "frequency = 0"),
        ({"direction": [0, 0, 0]}, "length of direction"),
    ],
)
def test_bad_requests_are_named(change, message):
    with pytest.raises(ValueError, match=message):
        em.scattering(medium(), **{"frequency": 1, "direction": OBLIQUE} | change)


def test_the_result_says_where_the_theory_fails_and_still_unpacks_into_five():
    case = em.RandomMedium(em.material("olivine"), rf.VonKarman(xi=3.0, eta=5.0, k=1 / 200, D=3.2))
    result = em.scattering(case, [1e-8, 1e-3, 10.0], OBLIQUE, "SH")
    inverse_q, _, _, _, _ = result
    assert inverse_q[2] > 0.1 and result.valid.tolist() == jax.tree.map(np.asarray, result).valid.tolist() == [
        True,
        True,
        False,
    ]


@pytest.mark.parametrize("wave", SPEEDS)
def test_the_self_consistent_speed_starts_at_that_of_its_tensor(wave):
    waves = em.body_waves(em.self_consistent(medium()), OBLIQUE)
    expected = {"P": waves.speeds[0], "SH": waves.sh, "SV": waves.sv}[wave]
    found = em.scattering(medium(), [1e-8, 1e-5, 2e-5], OBLIQUE, wave, method="self_consistent")
    np.testing.assert_allclose(found.velocity, expected, rtol=1e-7)
    assert found.inverse_q[2] / found.inverse_q[1] == pytest.approx(8, rel=1e-5)


@pytest.mark.parametrize("options", [{}, {"min_angle": 30.0, "transport": True}], ids=["total", "wide"])
def test_the_two_theories_meet_as_the_contrast_vanishes(options):
    weak = medium(rock=em.Hexagonal.from_constants(0.999 * ISOTROPIC.constants + 0.001 * OLIVINE.constants, 3.355))
    for wave in SPEEDS:
        born, better = (
            em.scattering(weak, [0.01, 0.3, 3.0], OBLIQUE, wave, method=method, **options)
            for method in ("born", "self_consistent")
        )
        np.testing.assert_allclose(better[:3], born[:3], rtol=2e-3)


def test_the_self_consistent_theory_refuses_a_strength_exponent():
    with pytest.raises(ValueError, match="undefined for n = 1"):
        em.scattering(em.RandomMedium(OLIVINE, medium().model, 1), 1.0, OBLIQUE, method="self_consistent")
