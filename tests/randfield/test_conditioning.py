"""Fields that honour data, against dense kriging."""

import jax
import numpy as np
import pytest

import randfield as rf
from randfield.devices import capacity

KEY, RNG, GRID = jax.random.key(0), np.random.default_rng(0), rf.Grid((9, 7, 6), (1.0, 1.5, 0.5))
NODES = np.moveaxis(np.indices(GRID.shape), 0, -1) * np.array(GRID.spacing)
MODEL = rf.VonKarman(xi=2.0, eta=3.0, length=6.0, D=3.2)
# On nodes, between them, down a well with several to a cell, and outside the box.
POINTS = np.concatenate(
    [
        NODES[[2, 8], [3, 0], [1, 5]],
        RNG.uniform(0, [8, 9, 2.5], (10, 3)),
        np.linspace([5.3, 4, 0], [5.3, 4, 2], 14),
        [[-2, 3, 4]],
    ]
)


def dense(model, values, noise, variance=1.0):
    matrix = variance * np.asarray(model.correlation(POINTS[:, None] - POINTS)) + np.diag(noise**2 + 0 * values)
    cross = variance * np.asarray(model.correlation(NODES[..., None, :] - POINTS))
    weights = cross @ np.linalg.inv(matrix)
    return weights @ values, variance - np.sum(weights * cross, axis=-1)


def plausible(model, count=1):
    root = np.linalg.cholesky(model.correlation(POINTS[:, None] - POINTS))
    return root @ np.random.default_rng(1).normal(size=(len(POINTS), count))


@pytest.mark.parametrize("noise", [0.0, np.linspace(0.05, 0.4, len(POINTS))], ids=["exact", "noisy"])
def test_the_mean_and_the_variance_are_dense_krigings_and_the_draws_have_them(noise):
    values = plausible(MODEL)[:, 0]
    kriging, (mean, variance) = rf.Kriging(MODEL, GRID, POINTS, values, noise), dense(MODEL, values, noise)
    np.testing.assert_allclose([kriging.mean, kriging.variance], [mean, variance], atol=1e-6)
    draws, free = np.array([kriging.sample(key) for key in jax.random.split(KEY, 500)]), variance > 1e-8
    surprise = (draws - mean)[:, free] / np.sqrt(variance[free])
    assert np.abs(surprise.mean(axis=0)).max() < 4.5 / np.sqrt(500)
    assert np.abs(surprise.var(axis=0) - 1).max() < 4.5 * np.sqrt(2 / 500) and abs(surprise.var() - 1) < 0.04
    np.testing.assert_allclose(draws[:, ~free], np.tile(mean[~free], (500, 1)), atol=1e-6)
    assert (~free).sum() == (0 if np.any(noise) else 2)


@pytest.mark.slow
def test_noisy_axes_in_a_tilted_model_are_kriged_along_their_principal_axes():
    model = rf.Triaxial.from_angles(lengths=(9, 5, 1), ratios=(1, 0.6, 0.3), strike=30, dip=40, trend=10, D=3.6)
    sizes, axes = model.fabric.sizes, model.fabric.axes
    parts = plausible(model, 3) * sizes
    means, variances = np.moveaxis([dense(model, parts[:, c], 0.2, sizes[c] ** 2) for c in range(3)], 0, -1)
    kriging = rf.Kriging(model, GRID, POINTS, parts @ axes, 0.2)
    np.testing.assert_allclose([kriging.mean, kriging.variance], [means @ axes, variances @ axes**2], atol=1e-6)
    draws = np.array([kriging.sample(key) for key in jax.random.split(KEY, 300)])
    np.testing.assert_allclose(np.mean((draws - kriging.mean) ** 2 / kriging.variance, axis=(0, 1, 2, 3)), 1, atol=0.05)


def test_a_draw_passes_through_data_off_the_nodes_and_repeats_do_not_break_it():
    points = NODES[4, 3, 2] + np.array([[1e-4, 0, 0], [1e-4, 0, 0], [1e-4, 1e-12, 0], [0, 1e-3, 0]])
    s = rf.sample_conditional(MODEL, GRID, KEY, points, np.tile([1.0, -0.5, 0.2], (4, 1)))
    np.testing.assert_allclose(s[4, 3, 2], [1, -0.5, 0.2], atol=2e-3)
    assert np.abs(s).max() < 5
    with pytest.warns(match="2 exact values differ"):
        u = rf.sample_conditional(MODEL, GRID, KEY, NODES[[1, 1], 2, 3], [0.0, 1.0])
    assert float(u[1, 2, 3]) == pytest.approx(0.5)
    with pytest.warns(match="rougher than the model allows"):
        rf.Kriging(MODEL, GRID, points[[0, 3]], [0.0, 1.0])
    twice, once = (
        rf.Kriging(MODEL, GRID, points[:2], [0.0, 1.0], 0.3),
        rf.Kriging(MODEL, GRID, points[:1], [0.5], 0.3 / 2**0.5),
    )
    np.testing.assert_allclose(twice.mean, once.mean)


def test_other_data_are_not_served_from_the_last_call():
    first, second = (rf.sample_conditional(MODEL, GRID, KEY, NODES[[1], 2, 3], [value]) for value in (1.0, -1.0))
    assert (float(first[1, 2, 3]), float(second[1, 2, 3])) == pytest.approx((1, -1))


@pytest.mark.parametrize(
    ("points", "values", "noise", "message"),
    [
        (np.zeros((10_001, 3)), np.zeros(10_001), 0, "limit is 10,000"),
        (POINTS, np.zeros(3), 0, "values must have shape"),
        (POINTS[:1], [np.nan], 0, "values = nan"),
        (POINTS[:1], [1.0], -1, "noise = -1"),
    ],
)
def test_bad_data_are_named(points, values, noise, message):
    with pytest.raises(ValueError, match=message):
        rf.sample_conditional(MODEL, GRID, KEY, points, values, noise)


def test_noisy_axes_that_would_not_fit_in_memory_are_refused(monkeypatch):
    monkeypatch.setattr(capacity, "memory_limit", lambda host: 4e9)  # 6,000 of them were measured to take 5 GB
    with pytest.raises(ValueError, match=r"6,000 points.*fewer points"):
        rf.Kriging(rf.VonKarman(k=1.0, D=3.2), rf.Grid((4, 4, 4)), np.zeros((6000, 3)), np.zeros((6000, 3)), 0.1)
