import json
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import effective_media as em

REFERENCE = json.loads(Path(__file__).with_name("reference.json").read_text())["rayleigh"]
POISSON = em.Hexagonal.isotropic(5 / 3, 1.0, density=1.0)
WAVENUMBER = 1 / np.sqrt(2 - 2 / np.sqrt(3))


@pytest.mark.parametrize("case", REFERENCE, ids=["aligned", "oblique"])
@pytest.mark.parametrize("azimuth", [0.0, 70.0])
def test_reference_values_at_any_azimuth(case, azimuth):
    wave = em.rayleigh_wave(
        em.Stiffness(case["matrix"], case["density"]).rotate(em.rotation([0, 0, 1], azimuth)), azimuth
    )
    expected = [case[name] for name in ("speed", "ellipticity", "transverse_over_vertical", "tilt")]
    np.testing.assert_allclose([wave.speed, wave.ellipticity, wave.transverse, wave.tilt], expected, atol=1e-7, rtol=0)


def test_a_poisson_solid_has_rayleighs_retrograde_orbit_and_decay():
    wave, z = em.rayleigh_wave(POISSON), np.array([0, 0.1, 0.5, 2])
    assert wave.speed == pytest.approx(1 / WAVENUMBER, rel=1e-12)
    a, b = np.sqrt(1 - 1 / (3 * WAVENUMBER**2)), np.sqrt(1 - 1 / WAVENUMBER**2)
    p, s = np.exp(-2 * np.pi * a * z), np.exp(-2 * np.pi * b * z)
    expected = np.stack([1j * (p - 2 * a * b / (1 + b**2) * s), 0 * z, -a * (p - 2 / (1 + b**2) * s)], axis=1)
    np.testing.assert_allclose(wave.at_depth(z), expected / np.linalg.norm(expected[0]), atol=1e-10)


def test_sensitivities_are_the_corrected_ones_and_momois_transverse_coefficients_hold():
    found, wave = em.rayleigh_sensitivity(POISSON), em.rayleigh_wave(POISSON)
    pairs = (np.array([0, 2, 4, 0]), np.array([0, 2, 4, 2]))
    np.testing.assert_allclose(
        -(WAVENUMBER**2) * found.speed[pairs], [-0.04310, -0.03095, -0.37144, 0.04976], atol=1e-5
    )
    relative = found.ellipticity[pairs] / wave.ellipticity / (found.speed[pairs] / wave.speed)
    np.testing.assert_allclose(relative, [-5.46, 0.39, 1.46, -2.54], atol=0.006)
    np.testing.assert_allclose(np.radians(found.tilt)[[0, 2], 4], [-1.0245, 0.3415], atol=1e-4)
    assert [np.count_nonzero(np.triu(np.abs(part) > 1e-9)) for part in (found.speed, found.tilt, found.transverse)] == [
        4,
        2,
        6,
    ]
    b, k = WAVENUMBER**2 - 1, WAVENUMBER**2
    c, d = 2 * b + 1, 8 * b**2 + 8 * b + 1
    v = np.array([(8 * b**2 + 6 * b - 1) * k / c**2, (4 * b + 3) * b / c, k / b]) / d
    v = np.append(v, v * np.sqrt([k / b, k / b, b / k]))
    np.testing.assert_allclose(
        np.abs(found.transverse)[[0, 2, 4, 0, 2, 3], [3, 3, 5, 5, 5, 4]], c * np.abs(v), rtol=1e-8
    )


def test_gradients_match_finite_differences(check_gradient):
    def observe(p):
        wave = em.rayleigh_wave(em.Hexagonal(*p[:6]).rotate(em.rotation([1, 2, 0], 40.0)), p[6])
        return jnp.stack([wave.speed, wave.ellipticity, wave.tilt / 10])

    isotropic = em.isotropic_part(em.material()).constants
    check_gradient(observe, [[*isotropic, 3.3, 10], [*em.material().constants, 3.3, 10]], modes=[jax.jacrev])


def test_it_says_when_no_subsonic_wave_exists():
    slow_sh = em.Hexagonal(A=240, C=240, F=80, L=80, N=40, density=3.3)
    with pytest.raises(em.ConvergenceError, match="no subsonic surface wave"):
        em.rayleigh_wave(slow_sh)
    assert np.isnan(em.rayleigh_wave(slow_sh, throw=False).speed)


def test_float32():
    with jax.enable_x64(False):
        wave = em.rayleigh_wave(em.Stiffness(REFERENCE[1]["matrix"], 3.355))
    np.testing.assert_allclose(
        [wave.speed, wave.ellipticity], [REFERENCE[1]["speed"], REFERENCE[1]["ellipticity"]], rtol=1e-4
    )
