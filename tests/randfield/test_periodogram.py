"""The binned periodogram's mean and covariance, against dense linear algebra."""

import jax
import numpy as np
import pytest
from scipy import integrate

import randfield as rf
from randfield.estimating.periodogram import Periodogram

GRID, MODEL = rf.Grid((7, 1, 6), (1.0, 1.0, 0.5)), rf.VonKarman(eta=2.0, k=0.2, D=3.3)


def quadratic_forms(estimator, size):
    """The symmetric matrix of each bin, by polarisation."""
    basis = np.eye(size).reshape(size, 7, 6)
    pairs = np.array([[estimator.measure(a + b) - estimator.measure(a - b) for a in basis] for b in basis]) / 4
    return pairs.reshape(size, size, -1).transpose(2, 0, 1)


@pytest.mark.parametrize("gaps", [False, True])
def test_the_mean_and_covariance_are_those_of_gaussian_quadratic_forms(gaps):
    estimator = Periodogram(GRID, np.random.default_rng(0).random((7, 6)) > 0.3 if gaps else None)
    points = np.stack(np.meshgrid(*map(GRID.coordinates, range(3)), indexing="ij"), axis=-1).reshape(-1, 3)
    products = quadratic_forms(estimator, GRID.size) @ np.asarray(MODEL.correlation(points[:, None] - points[None]))
    mean = jax.jit(Periodogram.expected)(estimator, MODEL)
    np.testing.assert_allclose(mean.ravel(), np.trace(products, axis1=1, axis2=2), rtol=1e-6)
    if not gaps:
        covariance, variance = estimator.scatter(MODEL, np.eye(mean.size).reshape(-1, *mean.shape))
        expected = 2 * np.einsum("aij,bji->ab", products, products)
        np.testing.assert_allclose(variance.ravel(), expected.diagonal(), rtol=5e-3)
        np.testing.assert_allclose(covariance / np.outer(mean, mean), expected / np.outer(mean, mean), atol=5e-3)


def test_a_running_mean_gives_the_twice_averaged_covariance():
    grid, length = rf.Grid((1, 1, 200), 0.5), 1.7
    estimator = Periodogram(grid, averaging=length)

    def averaged(lag):  # ρ is exp(−0.3 |z|)
        return (
            integrate.quad(
                lambda z: np.exp(-0.3 * abs(lag + z)) * (length - abs(z)),
                -length,
                length,
                points=[0, max(-lag, -length)],
            )[0]
            / length**2
        )

    expected = estimator.kernels[0] @ [averaged(lag) for lag in grid.coordinates(2)]
    found = jax.jit(Periodogram.expected)(estimator, rf.VonKarman(eta=3.0, k=0.1, D=3.5))
    np.testing.assert_allclose(found, expected, rtol=1e-3)
