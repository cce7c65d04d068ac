"""The covariance of the stiffness and the statistics of rays, against closed forms and sampled fields."""

import jax
import numpy as np
import pytest
from scipy import integrate, special

import effective_media as em
import randfield as rf
from effective_media.averages.medium import axis_distribution
from effective_media.finite_frequency import powers

OLIVINE = em.material("olivine")


def medium(xi=3.0, n=0, D=3.3):
    return em.RandomMedium(OLIVINE, rf.VonKarman(xi=xi, eta=2.0, k=0.2, D=D), n)


@pytest.mark.parametrize("n", [0, 1, 2])
def test_the_condensed_series_is_the_hypergeometric_function(n):
    rho = np.array([0.1, 0.6, 0.95, 0.9999])
    for row, L in list(enumerate(powers.DEGREES))[:30:3]:
        a = (L - n) / 2
        expected = (rho**L * special.hyp2f1(a, a, L + 1.5, rho**2) - (L == 0)) / special.hyp2f1(a, a, L + 1.5, 1)
        np.testing.assert_allclose(
            powers.series_coefficients(n)[row] @ rho ** powers.POWERS[:, None], expected, atol=1e-6
        )


@pytest.mark.parametrize("xi", [0.1, 30.0])
def test_the_variance_is_whole_at_extreme_xi(xi):
    s, weight = axis_distribution(xi)
    turns = np.array([em.rotation([0, 0, 1], angle) for angle in range(0, 360, 40)])
    change = np.asarray(em.stiffness_field(OLIVINE, np.einsum("tij,qj->tqi", turns, s))) - np.asarray(
        em.voigt(medium(xi))
    )
    expected = np.einsum("q,tqij,tqkl->ijkl", weight, change, change) / len(turns)
    np.testing.assert_allclose(em.stiffness_covariance(medium(xi), np.zeros(3)), expected, atol=1e-6)


@pytest.mark.parametrize(("xi", "D"), [(0.1, 3.0), (30.0, 3.0), (3.0, 3.9)])
def test_the_spectrum_is_the_transform_of_the_covariance(xi, D):
    case, r = medium(xi, D=D), np.geomspace(1e-7, 20, 4000)
    tensor = np.asarray(em.stiffness_covariance(case, np.outer(r / 0.2, [1, 0, 0])))[:, 0, 0, 2, 2]
    for q in (0.1, 3.0, 20.0):
        expected = 4 * np.pi / q * integrate.trapezoid(tensor * r**2 * np.sin(q * r), np.log(r)) / (2.0 * 0.2**3)
        assert em.stiffness_spectrum(case, [0, 0, 0.4 * q])[0, 0, 2, 2] == pytest.approx(expected, rel=1e-3)


@pytest.fixture(scope="module")
def rays():
    """Axes along 3,000 independent rays of 20 km that run north."""
    keys = jax.random.split(jax.random.key(0), 3000)
    return jax.jit(jax.vmap(lambda key: rf.sample(medium().model, rf.Grid((80, 1, 1), 0.25), key)[:, 0, 0]))(keys)


@pytest.mark.parametrize("n", [0, 1])
def test_the_covariance_is_that_of_sampled_fields(rays, n):
    change = np.asarray(em.stiffness_field(OLIVINE, rays, n)) - np.asarray(em.voigt(medium(n=n)))
    for lag in (1, 12):
        each = np.einsum("rxij,rxkl->rijkl", change[:, :-lag], change[:, lag:], optimize=True) / (80 - lag)
        error = each.mean(axis=0) - em.stiffness_covariance(medium(n=n), [0.25 * lag, 0, 0])
        assert np.abs(error / (each.std(axis=0) / np.sqrt(len(each)))).max() < 4.5


def test_path_statistics_are_those_of_sampled_rays(rays):
    stiffness, mean = np.asarray(em.stiffness_field(OLIVINE, rays)), em.isotropic_part(OLIVINE)
    summed = 0.25 * stiffness.sum(axis=1) / 3.355
    for wave, entry, speed in (("P", 0, float(mean.vpv)), ("SH", 5, float(mean.vsv)), ("SV", 4, float(mean.vsv))):
        found = em.path_statistics(medium(), 20.0, [1, 0, 0], wave)
        assert found.time_std == pytest.approx(summed[:, entry, entry].std() / (2 * speed**3), rel=0.04)
        assert found.time == pytest.approx(
            np.mean(0.25 * np.sqrt(3.355 / stiffness[..., entry, entry]).sum(axis=1)), rel=0.01
        )
    assert found.splitting_std == pytest.approx(summed[:, 4, 5].std() / float(mean.vsv) ** 3, rel=0.04)
    diagonal = em.path_statistics(medium(), 20.0, [1, 0, 0], polarization=45.0).splitting_std
    assert diagonal == pytest.approx((summed[:, 4, 4] - summed[:, 5, 5]).std() / (2 * float(mean.vsv) ** 3), rel=0.04)


def test_on_long_paths_splitting_averages_away_and_radial_anisotropy_stays():
    found = em.path_statistics(medium(), [1e4, 1e6], [0, 1, 0])
    assert found.radial_delay[1] / found.radial_delay[0] == pytest.approx(100)
    assert found.splitting_std[1] / found.splitting_std[0] == pytest.approx(10, rel=1e-3)


def test_gradients_match_finite_differences_for_a_vertical_ray(check_gradient):
    def predict(p):
        case = em.RandomMedium(OLIVINE, rf.VonKarman(xi=p[0], eta=p[1], k=p[2], D=p[3]))
        path = em.path_statistics(case, 50.0, [0, 0, 1], "P")
        return jax.numpy.log(
            jax.numpy.stack([path.time_std, path.splitting_std, em.stiffness_covariance(case, [1.0, 0, 1])[0, 0, 0, 0]])
        )

    check_gradient(predict, [1.0, 1.0, 0.2, 3.3], modes=[jax.jacrev])
