"""The covariance that the sampler's filters imply, against SciPy's Bessel function."""

import itertools

import jax
import numpy as np
import pytest
from scipy import special

import randfield as rf


def correlation(model, grid, origin, shift=(0, 0, 0)):
    x, y, z = np.ix_(
        *((np.arange(n) - o + s) * d for n, o, s, d in zip(grid.shape, origin, shift, grid.spacing, strict=True))
    )
    r, nu = float(model.k) * np.sqrt(x**2 + y**2 + (float(model.eta) * z) ** 2), float(model.nu)
    safe = np.where(r == 0, 1, r)
    return np.where(r == 0, 1, 2 ** (1 - nu) * safe**nu * special.kv(nu, safe) / special.gamma(nu))


@pytest.mark.parametrize(
    ("shape", "spacing"),
    [((70, 9, 20), (1.0, 2.0, 0.7)), ((15, 1, 101), 1.0), ((1, 1, 1000), 1.0), ((2, 130, 1), 1.0)],
)
def test_covariance_is_the_models_at_every_lag(shape, spacing):
    grid = rf.Grid(shape, spacing)
    origin = (shape[0] // 7, 0, 0)
    for D, eta, lengths in itertools.product([3.0, 3.5, 3.95], [0.01, 1, 3.3, 100], [0.2, 1, 7, 1000]):
        model = rf.VonKarman(eta=eta, k=lengths / max(grid.extent), D=D)
        found, expected = (
            np.asarray(rf.implied_covariance(model, grid, origin=origin)),
            correlation(model, grid, origin),
        )
        assert np.abs(found - expected).max() < 2e-4
        for axis in grid.axes:
            other = tuple(np.add(origin, np.eye(3, dtype=int)[axis]).tolist())
            variance = rf.implied_covariance(model, grid, origin=other)[other]
            semivariogram = (found[origin] + variance) / 2 - found[other]
            assert semivariogram == pytest.approx(1 - expected[other], rel=5e-3, abs=0)


@pytest.mark.parametrize("cells_per_length", [0.01, 1000])
def test_very_coarse_and_very_fine_grids(cells_per_length):
    grid, model = rf.Grid((15, 1, 101)), rf.VonKarman(k=1 / cells_per_length, D=3.2)
    found = rf.implied_covariance(model, grid, origin=(0, 0, 0))
    np.testing.assert_allclose(found, correlation(model, grid, (0, 0, 0)), atol=2e-4)


@pytest.mark.parametrize("D", [3.0, 3.95])
@pytest.mark.parametrize("shape", [(8, 7, 6), (9, 1, 5)])
def test_periodic_covariance_is_the_sum_over_images(shape, D):
    grid, model = rf.Grid(shape, (1.0, 1.5, 0.5)), rf.VonKarman(eta=3.0, k=0.6, D=D)
    images = itertools.product(*(n * np.arange(-5, 5) if n > 1 else [0] for n in shape))
    expected = sum(correlation(model, grid, (0, 0, 0), shift) for shift in images)
    np.testing.assert_allclose(rf.implied_covariance(model, grid, periodic=True), expected, atol=1e-7)


@pytest.mark.parametrize("cell", [1e-8, 1e-11])
def test_the_roughest_field_on_the_finest_cells(cell):
    model, grid = rf.VonKarman(k=cell, D=3.99), rf.Grid((40, 1, 1))
    expected = model.correlation(np.outer(np.arange(40), [1, 0, 0]))
    np.testing.assert_allclose(rf.implied_covariance(model, grid).ravel(), expected, atol=2e-4)


def test_cells_finer_still_are_refused():
    model, grid = rf.VonKarman(k=1e-13, D=3.99), rf.Grid((40, 1, 1))
    assert np.isnan(rf.implied_covariance(model, grid)).all()
    with pytest.raises(ValueError, match="too fine"):
        rf.sample(model, grid, jax.random.key(0))
