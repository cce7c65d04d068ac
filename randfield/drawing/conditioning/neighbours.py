"""A grid field's values between its nodes, drawn in turn given the nearby nodes and points (Vecchia 1988)."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from randfield.devices.precision import HIGHEST
from randfield.drawing.conditioning.table import JITTER, between
from randfield.grid import Grid

_EARLIER = 24  # points that each is drawn given
_NEAREST = 32  # nodes beyond its own cell's ring, chosen by the metric, which matters for thin structures
_CHUNK = 128  # points at a time
ON_NODE = 1e-6  # cells


class Neighbours(NamedTuple):
    """differences @ u = Σ weights × field[nodes] + spread × white noise, for the values u at the points."""

    nodes: np.ndarray  # (points, count, 3) indices
    weights: np.ndarray
    differences: Any  # sparse, and lower triangular
    spread: np.ndarray
    covariance: np.ndarray  # of the sums over nodes


def _cube(grid: Grid, cells: np.ndarray, side: int, stride: np.ndarray | int) -> np.ndarray:
    """The nodes (points, count, 3) of a cube about each position, moved to lie in the grid."""
    shape, sides = np.array(grid.shape), np.minimum(side, grid.shape)
    stride = np.clip(stride, 1, np.maximum((shape - 1) // np.maximum(sides - 1, 1), 1)) + np.zeros_like(cells, int)
    corner = np.clip(np.round(cells - stride * (sides - 1) / 2), 0, shape - 1 - stride * (sides - 1)).astype(int)
    return corner[:, None] + stride[:, None] * np.indices(sides.tolist()).reshape(3, -1).T


def _nodes(grid: Grid, cells: np.ndarray, to_lengths: np.ndarray) -> np.ndarray:
    """Near nodes, and sparser far ones, which reach as far as a point lies outside the box."""
    outside = np.linalg.norm((cells - np.clip(cells, 0, np.array(grid.shape) - 1)) * grid.spacing, axis=1)
    stride = np.maximum(3, np.round(outside[:, None] / grid.spacing)).astype(int)
    ring, wider = _cube(grid, cells, 4, 1), _cube(grid, cells, 12, 1)
    distance = np.sum(((wider - cells[:, None]) @ to_lengths) ** 2, axis=-1)
    distance[np.all((wider >= ring[:, :1]) & (wider <= ring[:, -1:]), axis=-1)] = np.inf
    nearest = np.take_along_axis(wider, np.argsort(distance, kind="stable")[:, :_NEAREST, None], axis=1)
    return np.concatenate([ring, nearest, _cube(grid, cells, 4, stride)], axis=1)


def neighbours(
    table: Array, grid: Grid, cells: np.ndarray, to_lengths: np.ndarray, correlation: np.ndarray
) -> Neighbours:
    """For positions in cells, which `to_lengths` turns into correlation lengths, and their own correlation matrix."""
    from scipy.sparse import csr_array

    count = len(cells)
    links, spread, all_nodes, weights = np.zeros((count, count)), np.zeros(count), [], []
    exact = np.all(
        (np.abs(cells - np.round(cells)) < ON_NODE) & (cells > -0.5) & (cells < np.array(grid.shape) - 0.5), axis=1
    )
    for start in range(0, count, _CHUNK):
        rows = np.arange(start, min(start + _CHUNK, count))
        nodes, eligible = _nodes(grid, cells[rows], to_lengths), (np.arange(count) < rows[:, None]) & ~exact
        earlier = np.argsort(np.where(eligible, -correlation[rows], 1), kind="stable")[:, :_EARLIER]
        places = (np.concatenate([nodes, cells[earlier], cells[rows, None]], axis=1) - cells[rows, None]) @ to_lengths
        matrix = np.array(between(table, places, places))
        # A node that two cubes share, or a place among the earlier points that none fills, is cut off from the rest.
        used = np.concatenate(
            [~np.tril(matrix == 1, -1).any(axis=2)[:, : nodes.shape[1]], np.take_along_axis(eligible, earlier, 1)],
            axis=1,
        )
        given = np.where(used[:, :, None] & used[:, None], matrix[:, :-1, :-1], 0)
        given += np.eye(used.shape[1]) * (JITTER + ~used[:, None])
        solved = np.linalg.solve(given, (matrix[:, :-1, -1] * used)[..., None])[..., 0]
        spread[rows] = np.sqrt(np.maximum(1 - np.sum(solved * matrix[:, :-1, -1], axis=1), 0))
        links[rows[:, None], earlier] = solved[:, nodes.shape[1] :]
        all_nodes.append(nodes)
        weights.append(solved[:, : nodes.shape[1]])
    nodes, weight, differences = np.concatenate(all_nodes), np.concatenate(weights), csr_array(np.eye(count) - links)
    # Every pair of nodes would be too many. With each sum as differences @ u less its small remainder, one side will
    # do: what is left out is the covariance between two points' remainders.
    mixed = differences @ np.asarray(_sums_with_points(table, nodes @ to_lengths, weight, cells @ to_lengths)).T
    covariance = mixed + mixed.T - differences @ (differences @ correlation).T + np.diag(spread**2)
    return Neighbours(nodes.astype(np.int32), weight, differences, spread, covariance)


@jax.jit
def _sums_with_points(table: Array, nodes: Array, weights: Array, points: Array) -> Array:
    """The covariance of each point's weighted sum over nodes with the field at every point."""
    return jax.lax.map(
        lambda row: jnp.matmul(row[1], between(table, row[0], points), precision=HIGHEST), (nodes, weights)
    )
