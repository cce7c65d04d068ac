"""Regular grids: boxes, sections and lines."""

import math
from collections.abc import Sequence
from numbers import Integral

import equinox as eqx
import numpy as np

from randfield.arguments.ranges import check_range
from randfield.results import describe


class Grid(eqx.Module):
    """Points at 0, spacing, 2·spacing, … km along x (north), y (east) and z (down).

    An axis of length 1 makes the grid a section or a line through the 3-D field.

    Args:
        shape: the number of points along x, y and z.
        spacing: in km: one number, or three.

    Examples:
        >>> Grid(shape=(250, 1, 100), spacing=2.0).extent
        (500.0, 2.0, 200.0)
    """

    shape: tuple[int, ...] = eqx.field(static=True)
    spacing: tuple[float, ...] = eqx.field(static=True)

    def __init__(self, shape: Sequence[int], spacing: float | Sequence[float] = 1.0) -> None:
        if np.shape(shape) == (2,):
            a, b = shape
            raise ValueError(
                f"shape = {shape} needs three numbers: ({a}, 1, {b}) is a section, and ({a}, {b}, 1) a map"
            )
        if np.shape(shape) != (3,) or not all(isinstance(n, Integral) and n >= 1 for n in shape):
            raise ValueError(f"shape = {shape} must be three whole numbers, each at least 1")
        if np.shape(spacing) not in ((), (1,), (3,)):
            raise ValueError(f"spacing = {spacing} must be one number or three")
        check_range("spacing", spacing, 0)
        self.shape = tuple(int(n) for n in shape)
        self.spacing = tuple(float(step) for step in np.broadcast_to(spacing, 3))

    def __repr__(self) -> str:
        return describe(self, {"shape": "", "spacing": "km"})

    @property
    def size(self) -> int:
        """The number of points."""
        return math.prod(self.shape)

    @property
    def extent(self) -> tuple[float, ...]:
        """The sides of the box in km, which are the periods of a periodic field."""
        return tuple(n * step for n, step in zip(self.shape, self.spacing, strict=True))

    @property
    def axes(self) -> tuple[int, ...]:
        """The axes that hold more than one point."""
        return tuple(axis for axis, n in enumerate(self.shape) if n > 1)

    def coordinates(self, axis: int) -> np.ndarray:
        """Positions along one axis, in km."""
        return np.arange(self.shape[axis]) * self.spacing[axis]


def require_grid(grid: object) -> None:
    """Refuse anything else, and say what to write."""
    if not isinstance(grid, Grid):
        raise ValueError(f"grid must be a Grid: write rf.Grid({grid!r}, spacing=...), with the spacing in km")
