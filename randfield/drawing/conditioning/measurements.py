"""Values at points, checked, with the points that cannot be told apart merged."""

import warnings
from typing import Any

import numpy as np

from randfield.arguments.arrays import is_traced, with_gaps
from randfield.arguments.ranges import check_range

MOST_POINTS = 10_000  # their matrix then takes 0.8 GB, and a few are needed
_SAME = 1e-9  # 1 − ρ, under which two points are one: the field differs between them by under 1e-4


def checked(points: Any, values: Any, noise: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Points (count, 3), values (count,) or (count, 3), and noise (count,), in float64."""
    if is_traced(points, values, noise):
        raise ValueError("kriging is set up on the host, so its points, values and noise cannot be traced")
    points, values, noise = (np.asarray(with_gaps(part), dtype=float) for part in (points, values, noise))
    if points.ndim != 2 or points.shape[1] != 3 or not len(points):
        raise ValueError(f"points must have shape (count, 3), with at least one, not {points.shape}")
    if len(points) > MOST_POINTS:
        raise ValueError(f"there are {len(points):,} points, and the limit is {MOST_POINTS:,}: thin or average them")
    if values.shape not in (points.shape[:1], points.shape):
        raise ValueError(f"values must have shape ({len(points)},) or ({len(points)}, 3), not {values.shape}")
    if noise.shape not in ((), points.shape[:1]):
        raise ValueError(f"noise must be one number or one for each point, not of shape {noise.shape}")
    check_range("points", points)
    check_range("values", values)
    check_range("noise", noise, 0, include_low=True)
    return points, values, noise + np.zeros(len(points))


def merged(correlation: np.ndarray, values: np.ndarray, noise: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Which points are kept, and for each the weighted mean (kept, components) of its repeats with its noise."""
    from scipy.sparse.csgraph import connected_components

    _, group = connected_components(correlation > 1 - _SAME, directed=False)
    exact = np.bincount(group, noise == 0) > 0
    weight = np.where(exact[group], noise == 0, 1 / np.maximum(noise, 1e-100) ** 2)
    total = np.bincount(group, weight)
    means = np.stack([np.bincount(group, weight * column) / total for column in values.T], axis=1)
    if (clash := (noise == 0) & (np.abs(values - means[group]).max(axis=1) > 1e-3)).any():
        warnings.warn(
            f"{clash.sum()} exact values differ from others at the same place, the first in row {clash.argmax()}; "
            "their mean is used. If they are uncertain, give `noise`",
            stacklevel=4,
        )
    return np.unique(group, return_index=True)[1], means, np.where(exact, 0, total**-0.5)
