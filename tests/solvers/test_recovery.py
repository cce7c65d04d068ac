"""Known parameters come back from synthetic data."""

import jax
import numpy as np
import pytest

import effective_media as em
import randfield as rf
import solvers
from experiments.reproductions.coverage import exact_observations

KEY = jax.random.key(0)


def assert_recovered(fit, truth, rel):
    assert not fit.poor_fit
    for name, value in truth.items():
        assert abs(fit.parameters[name] - value) < min(3 * fit.std[name], rel * value), name


@pytest.mark.parametrize(
    "truth", [{"xi": 3, "eta": 4, "k": 0.05, "D": 3.1}, {"xi": 0.5, "eta": 0.5, "k": 0.3, "D": 3.8}]
)
@pytest.mark.slow
def test_all_four_come_from_one_bounded_field_of_axes(truth):
    grid = rf.Grid((64, 64, 64))
    with jax.enable_x64(False):
        assert_recovered(solvers.fit_field(rf.sample(rf.VonKarman(**truth), grid, KEY), grid), truth, 0.1)


@pytest.mark.slow
def test_a_section_with_a_trend_and_a_hole():
    truth, grid = {"eta": 2, "k": 0.4, "D": 3.6}, rf.Grid((150, 1, 100))
    u = 0.03 * np.array(rf.sample_scalar(rf.VonKarman(**truth), grid, KEY)) + 5 + 0.01 * grid.coordinates(2)
    u[40:60, :, 30:70] = np.nan
    fit = solvers.fit_field(u, grid, trend=1)
    assert_recovered(fit, truth | {"variance": 0.03**2}, 0.3)
    assert fit.unconstrained == ["xi"]


@pytest.mark.slow
def test_a_log_with_gaps_and_a_tool_gives_the_vertical_length_only():
    fine = np.ravel(rf.sample_scalar(rf.VonKarman(eta=4.0, k=150.0, D=3.5), rf.Grid((1, 1, 32_000), 2e-5), KEY))
    u = np.convolve(fine, np.ones(32) / 32, "valid")[::8]
    depth = 1 + 1.6e-4 * np.arange(u.size)
    velocity = np.where((depth > 1.2) & (depth < 1.23), np.nan, np.exp(depth + 0.05 * u))
    fit = solvers.fit(solvers.FieldData.from_log(em.WellLog(depth, velocity, "DT"), averaging=6.4e-4))
    assert_recovered(fit, {"eta_k": 600, "D": 3.5, "variance": 0.05**2}, 0.5)
    assert fit.unconstrained == ["xi", "eta", "k"]


@pytest.mark.slow
def test_all_four_come_from_anisotropy_and_loss():
    truth = {"xi": 2.5, "eta": 6, "k": 0.2, "D": 3.4}
    exact = solvers.SeismicData(exact_observations(rf.VonKarman(**truth)))
    # The fit's tables against em.scattering itself.
    np.testing.assert_allclose(jax.jit(solvers.SeismicData.predict)(exact, truth), exact.value, rtol=1e-4)
    noisy = exact.with_values(exact.value + exact.sigma * np.random.default_rng(0).normal(size=exact.value.size))
    assert_recovered(solvers.fit(noisy, starts=2), truth, 0.2)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (np.ones((8, 8, 8)), "no variation"),
        (np.full((8, 8, 8), np.nan), "finite points"),
        (np.ones((8, 8, 8, 3)) / 3**0.5, "unit vectors"),
    ],
)
def test_a_field_that_cannot_be_fitted_says_why(values, message):
    with pytest.raises(ValueError, match=message):
        solvers.fit_field(values, rf.Grid((8, 8, 8)))


def test_a_mask_is_a_gap():
    u = np.ma.masked_greater(np.random.default_rng(0).normal(size=(1, 1, 200)), 1.5)
    u.data[u.mask] = 1e20
    masked, gappy = (solvers.FieldData(values, rf.Grid(u.shape)) for values in (u, u.filled(np.nan)))
    np.testing.assert_array_equal(masked.power, gappy.power)
    expected = np.ma.mean(np.ma.diff(u.ravel()) ** 2) / 2
    assert rf.semivariogram(u, 2, 1) == rf.semivariogram(u.filled(np.nan), 2, 1) == pytest.approx(expected)


@pytest.mark.slow
def test_a_log_with_a_bump_in_its_spectrum_is_a_poor_fit_and_true_ones_seldom_are():
    grid, model = rf.Grid((1, 1, 500)), rf.VonKarman(k=0.05, D=3.7)
    logs = [np.asarray(rf.sample_scalar(model, grid, jax.random.key(seed))) for seed in range(12)]
    assert sum(solvers.fit_field(u, grid, fixed={"eta": 1.0}, starts=1).poor_fit for u in logs) <= 1
    echoed = logs[0] + 0.6 * np.roll(logs[0], 5)
    assert solvers.fit_field(echoed, grid, fixed={"eta": 1.0}).poor_fit
