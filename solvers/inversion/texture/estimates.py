"""The covariance of a Gaussian vector, from its directions alone. Each estimate has trace 3."""

import jax
import numpy as np

from effective_media import ConvergenceError
from effective_media.internal import PAIRS, directions

_MOST_STEPS = 2000
FEW_GRAINS = 50
_DEGENERATE = "the axes lie too nearly along one line or in one plane for a Gaussian to describe them"


def _whitened(covariance: np.ndarray, axes: np.ndarray) -> np.ndarray:
    white = axes @ np.linalg.inv(np.linalg.cholesky(covariance)).T
    return white / np.linalg.norm(white, axis=1, keepdims=True)


def most_likely(axes: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Tyler's (1987) iteration: it ends when the whitened axes are isotropic. The weights sum to one."""
    covariance = np.eye(3)
    for _ in range(_MOST_STEPS):
        white, root = _whitened(covariance, axes), np.linalg.cholesky(covariance)
        scatter = 3 * (white.T * weights) @ white
        covariance = root @ scatter @ root.T
        covariance *= 3 / covariance.trace()
        if np.linalg.eigvalsh(covariance)[0] < 1e-9:
            break
        if np.abs(scatter - np.eye(3)).max() < 1e-11:
            return covariance
    raise ConvergenceError(_DEGENERATE)


def _traceless_basis() -> np.ndarray:
    basis = np.zeros((5, 3, 3))
    basis[0], basis[1] = np.diag([1, -1, 0]) / np.sqrt(2), np.diag([1, 1, -2]) / np.sqrt(6)
    for matrix, (i, j) in zip(basis[2:], PAIRS[3:], strict=True):
        matrix[i, j] = matrix[j, i] = 1 / np.sqrt(2)
    return basis


def error_modes(covariance: np.ndarray, axes: np.ndarray, weights: np.ndarray, grains: np.ndarray) -> np.ndarray:
    """Five independent changes (5, 3, 3) of `most_likely`, each of one standard error.

    They are sandwich errors, with the grain as the unit, so they hold also where the axes are not Gaussian.
    """
    white, basis, root = _whitened(covariance, axes), _traceless_basis(), np.linalg.cholesky(covariance)
    scores = np.einsum("ni,aij,nj->na", white, basis, white)
    curvature = np.eye(5) / 3 - (scores.T * weights) @ scores
    shares = np.bincount(grains, weights)
    # A grain has pulled the estimate toward itself, by its share for each of the five parameters.
    pulls = np.stack([np.bincount(grains, weights * score) for score in scores.T]) / np.sqrt(
        1 - np.minimum(5 * shares, 0.8)
    )
    moves = np.linalg.solve(curvature, pulls)
    variances, vectors = np.linalg.eigh(moves @ moves.T)
    sizes = np.sqrt(np.maximum(variances, 0))
    if FEW_GRAINS * (shares @ shares) > 1:  # their own scatter is then a poor guide, and Fisher's errors are a floor
        sizes = np.maximum(sizes, np.sqrt(10 / 3 * (shares @ shares)))
    changes = root @ np.tensordot((vectors * sizes).T, basis, 1) @ root.T
    return changes - changes.trace(axis1=1, axis2=2)[:, None, None] * covariance / 3


def moment_matched(orientation_tensor: np.ndarray) -> np.ndarray:
    """The covariance whose directions have this mean of ŝŝᵀ."""
    target, frame = np.linalg.eigh(orientation_tensor)
    variances, rule = target, jax.jit(directions)
    for _ in range(_MOST_STEPS):
        with jax.enable_x64(True):
            s, weight = map(np.asarray, rule(np.diag(variances)))
        ratio = target / (weight @ (s**2 / np.sum(s**2, axis=1, keepdims=True)))
        variances = variances * ratio * 3 / (variances @ ratio)
        if np.abs(ratio - 1).max() < 1e-8:
            return (frame * variances) @ frame.T
    raise ConvergenceError(_DEGENERATE)
