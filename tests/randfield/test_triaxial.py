"""Triaxial statistics, and fields that lie askew to the grid."""

import itertools

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import randfield as rf

KEY = jax.random.key(0)
pytestmark = pytest.mark.filterwarnings("ignore::randfield.SmallBoxWarning")


def askew(lengths, D=3.3, **more):
    return rf.Triaxial.from_angles(lengths=lengths, D=D, **{"strike": 70.0, "dip": 35.0, "rake": 25.0} | more)


def lags(grid, origin=(0, 0, 0)):
    return (np.moveaxis(np.indices(grid.shape), 0, -1) - np.array(origin)) * np.array(grid.spacing)


def test_a_plane_dips_to_the_right_of_its_strike():
    slab = rf.Triaxial.from_angles(lengths=(90, 60, 10), ratios=(3, 2, 1), strike=0, dip=30, trend=90, plunge=30, D=3.5)
    down_dip, normal = np.array([0, 0.75**0.5, 0.5]), np.array([0, -0.5, 0.75**0.5])
    np.testing.assert_allclose(slab.correlation(np.array([[90.0, 0, 0], 60 * down_dip, 10 * normal])), np.exp(-1))
    np.testing.assert_allclose([down_dip @ slab.covariance @ down_dip, normal @ slab.covariance @ normal], [9, 1])


@given(st.floats(0, 360), st.floats(1, 89), st.floats(-180, 180))
def test_the_angles_come_back_from_the_matrices(strike, dip, rake):
    model = rf.Triaxial.from_angles(lengths=(9, 5, 2), D=3.2).tilted(strike, dip, rake)
    found = model.structures
    np.testing.assert_allclose([*found.sizes, found.plunge[2]], [9, 5, 2, 90 - dip], rtol=1e-9)
    assert np.cos(np.radians(found.trend[2] - strike + 90)) == pytest.approx(1)
    assert np.sin(np.radians(found.plunge[0])) == pytest.approx(
        abs(np.sin(np.radians(rake)) * np.sin(np.radians(dip))), abs=1e-9
    )


def test_von_karman_is_its_special_case_and_keeps_its_draws():
    plain, grid = rf.VonKarman(xi=3.0, eta=2.0, k=0.3, D=3.4), rf.Grid((6, 5, 4), 1.5)
    same = rf.Triaxial(covariance=plain.covariance, metric=plain.metric, D=plain.D)
    np.testing.assert_allclose(rf.sample(same, grid, KEY, True), rf.sample(plain, grid, KEY, True), atol=1e-12)
    np.testing.assert_allclose(same.spectrum(lags(grid)), plain.spectrum(lags(grid)))


@pytest.mark.parametrize(
    ("lengths", "shape", "D"),
    [
        ((30, 10, 1), (20, 16, 12), 3.8),
        ((6000, 6000, 200), (40, 1, 24), 3.0),
        pytest.param((300, 10, 10), (24, 24, 24), 3.0, marks=pytest.mark.slow),
        pytest.param((30, 1, 1), (32, 32, 32), 3.5, marks=pytest.mark.slow),
        pytest.param((3, 3, 0.1), (32, 32, 3), 3.95, marks=pytest.mark.slow),
        pytest.param((8, 4, 2), (64, 64, 64), 3.0, marks=pytest.mark.slow),
    ],
)
def test_a_tilted_fields_covariance_is_the_models(lengths, shape, D):
    model, grid = askew(lengths, D), rf.Grid(shape, (1.0, 1.2, 0.8))
    for origin in ((shape[0] - 1, 0, 0), (0, shape[1] - 1, 0), (0, 0, 0)):
        found, expected = rf.implied_covariance(model, grid, False, origin), model.correlation(lags(grid, origin))
        np.testing.assert_allclose(found, expected, atol=2e-4)
    for step in np.eye(3, dtype=int)[list(grid.axes)]:
        assert found[0, 0, 0] - found[*step] == pytest.approx(1 - float(expected[*step]), rel=5e-3)


def test_three_lengths_along_the_grid_are_exact_too():
    model, grid = rf.Triaxial.from_angles(lengths=(20, 3, 7), D=3.6), rf.Grid((12, 9, 1))
    np.testing.assert_allclose(rf.implied_covariance(model, grid), model.correlation(lags(grid)), atol=2e-4)


def test_a_periodic_one_has_the_sum_over_images():
    model, grid = askew((4, 2, 0.4), 3.5), rf.Grid((8, 7, 6), 1.5)
    images = np.array(list(itertools.product(range(-7, 8), repeat=3))) * np.array(grid.extent)
    apart = lags(grid)[..., None, :] + images
    expected = np.exp(-np.sqrt(np.sum(apart @ np.asarray(model.metric) * apart, axis=-1))).sum(axis=-1)
    np.testing.assert_allclose(rf.implied_covariance(model, grid, True), expected, atol=1e-5)


def test_draws_have_that_covariance_in_every_pair_of_components():
    model, grid = askew((9, 5, 1.5), ratios=(1, 0.6, 0.3), trend=10.0, plunge=20.0), rf.Grid((5, 4, 3), 2.0)
    draws = np.array([rf.sample(model, grid, key) for key in jax.random.split(KEY, 600)])
    white = draws @ np.linalg.inv(np.linalg.cholesky(model.covariance)).T
    found = np.einsum("ni,nxyzj->xyzij", white[:, 4, 0, 0], white) / len(draws)
    expected = np.asarray(model.correlation(lags(grid, (4, 0, 0))))[..., None, None] * np.eye(3)[None, None, None]
    assert np.abs(found - expected).max() < 5 / np.sqrt(len(draws))
    for axis in range(3):
        measured = np.mean(np.diff(white, axis=axis + 1) ** 2) / 2
        assert measured == pytest.approx(1 - float(model.correlation(2 * np.eye(3)[axis])), rel=0.04)


@pytest.mark.slow
def test_one_key_gives_one_tilted_field_at_either_precision_under_jit_and_sharded():
    grid = rf.Grid((12, 9, 6))
    whole = rf.sample(model := askew((9, 5, 1.5), dip=45.0), grid, KEY)
    np.testing.assert_allclose(jax.jit(lambda key: rf.sample(model, grid, key))(KEY), whole, atol=1e-6)
    np.testing.assert_allclose(rf.sample(model, grid, KEY, mesh=rf.device_mesh(jax.devices()[:4])), whole, atol=1e-6)
    with jax.enable_x64(False):
        single = rf.sample(askew((9, 5, 1.5), dip=45.0), grid, KEY)
    np.testing.assert_allclose(single, whole, atol=1e-4)
    assert single.dtype == np.float32


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"metric": np.diag([1.0, -1, 1])}, "metric is not positive definite"),
        ({"covariance": np.triu(np.ones((3, 3)))}, "covariance is not symmetric"),
        ({"metric": np.ones(3)}, "3×3"),
        ({"covariance": np.full((3, 3), np.nan)}, "covariance = nan"),
        ({"D": 4.0}, "D = 4"),
    ],
)
def test_bad_matrices_are_named(change, message):
    with pytest.raises(ValueError, match=message):
        rf.Triaxial(**{"covariance": np.eye(3), "metric": np.eye(3), "D": 3.2} | change)


def test_what_cannot_be_drawn_is_refused():
    with pytest.raises(ValueError, match="cannot be traced"):
        jax.jit(lambda model: rf.sample(model, rf.Grid((4, 4, 4)), KEY))(askew((9, 5, 2)))
    with pytest.raises(ValueError, match="too thin"):
        rf.sample(askew((3e4, 1, 1)), rf.Grid((64, 64, 64)), KEY, True)
