"""Fields at scattered points."""

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import randfield as rf

KEY, RNG = jax.random.key(0), np.random.default_rng(0)
MODEL = rf.Triaxial.from_angles(lengths=(9, 5, 2), ratios=(1, 0.6, 0.3), strike=30, dip=40, trend=10, D=3.3)
POINTS = RNG.uniform(-50, 50, (200, 3))


def variogram(model, lags, key, centres):
    at = [np.asarray(rf.sample_scalar_at(model, centres + lag, key), dtype=float) for lag in (0, *lags)]
    return np.mean((at[1:] - at[0]) ** 2, axis=1) / 2


@given(st.lists(st.integers(0, 199), min_size=1, max_size=16))
def test_a_value_does_not_depend_on_the_other_points(rows):
    np.testing.assert_allclose(
        rf.sample_at(MODEL, POINTS[rows], KEY), np.asarray(rf.sample_at(MODEL, POINTS, KEY))[rows], atol=1e-9
    )


def test_blocks_shared_among_cores_give_what_one_program_does():
    points = np.random.default_rng(1).uniform(-500, 500, (9000, 3))
    whole = jax.jit(rf.sample_scalar_at)(MODEL, points, KEY)
    np.testing.assert_allclose(rf.sample_scalar_at(MODEL, points, KEY), whole, rtol=0, atol=1e-9)


@pytest.mark.slow
def test_the_covariance_over_keys_is_the_models_and_the_values_are_gaussian():
    centres, lags = RNG.uniform(-3000, 3000, (1024, 1, 3)), np.array([[0, 0, 0], [3, 0, 0], [0, 2, 2], [0, 0, 9.0]])
    s = np.array([rf.sample_at(MODEL, centres + lags, key, modes=512) for key in jax.random.split(KEY, 150)])
    found = np.einsum("kci,kclj->lij", s[:, :, 0], s) / (150 * 1024)
    np.testing.assert_allclose(found, np.multiply.outer(MODEL.correlation(lags), MODEL.covariance), atol=0.01)
    assert np.mean(s[..., 0] ** 4) / np.mean(s[..., 0] ** 2) ** 2 == pytest.approx(3, abs=0.06)


@pytest.mark.parametrize("D", [3.1, pytest.param(3.5, marks=pytest.mark.slow), 3.8])
def test_one_draw_has_the_variogram_in_float32_at_the_earths_radius(D):
    centres = RNG.normal(size=(4096, 3))
    centres *= 6371 / np.linalg.norm(centres, axis=1, keepdims=True)
    lags = np.outer([1e-5, 1e-3, 0.03, 1, 3], [0.6, 0, 0.4])
    with jax.enable_x64(False):
        found = variogram(rf.VonKarman(eta=2.0, length=1.0, D=D), lags, KEY, centres)
    np.testing.assert_allclose(found, 1 - rf.VonKarman(eta=2.0, length=1.0, D=D).correlation(lags), rtol=0.1)


def test_the_scalar_is_the_first_component_and_not_the_grids_field():
    model, grid = rf.VonKarman(xi=3.0, length=2.0, D=3.2), rf.Grid((5, 5, 8))
    nodes = np.moveaxis(np.indices(grid.shape), 0, -1)
    u = rf.sample_scalar_at(model, nodes, KEY)
    np.testing.assert_allclose(u, rf.sample_at(model, nodes, KEY)[..., 0], atol=1e-12)
    assert u.shape == grid.shape and rf.sample_at(model, np.zeros((0, 3)), KEY).shape == (0, 3)


@pytest.mark.slow
def test_float32_has_the_values_and_the_gradients_of_float64():
    def gradients():
        def total(model, points):
            return rf.sample_scalar_at(model, points, KEY, modes=256).sum()

        value, (model, points) = jax.value_and_grad(total, (0, 1))(rf.VonKarman(k=0.25, D=3.0), POINTS[:4] / 1024)
        return [value, model.k, model.D, *np.ravel(points)]

    with jax.enable_x64(False):
        single = gradients()
    np.testing.assert_allclose(single, gradients(), rtol=1e-2, atol=1e-3)


def test_bad_points_are_named():
    for points, message in (([[0, 0, np.nan]], "points = nan"), ([[0, 0]], r"shape \(..., 3\)")):
        with pytest.raises(ValueError, match=message):
            rf.sample_at(MODEL, points, KEY)
    with pytest.warns(match="float32"):
        rf.sample_at(MODEL, np.float32(POINTS + 6371), KEY)
