"""Geologists' angles, in degrees, and the frames that they stand for. x is north, y east and z down."""

from typing import Any, NamedTuple

import numpy as np

from randfield.arguments.arrays import array_library
from randfield.arguments.ranges import check_range


def line(trend: Any, plunge: Any) -> Any:
    """The unit vector that points toward the azimuth `trend`, and `plunge` below the horizontal."""
    xp = array_library(trend, plunge)
    trend, plunge = xp.deg2rad(trend), xp.deg2rad(plunge)
    return xp.stack([xp.cos(plunge) * xp.cos(trend), xp.cos(plunge) * xp.sin(trend), xp.sin(plunge)])


def plane_frame(strike: Any, dip: Any, rake: Any) -> Any:
    """As columns: the line at `rake` from the strike toward down dip, the other in the plane, and the lower normal.

    The plane dips to the right of its strike. With all three angles zero the frame is x, y, z.
    """
    check_range("dip", dip, 0, 90, include_low=True, include_high=True)
    check_range("strike", strike)
    check_range("rake", rake)
    xp = array_library(strike, dip, rake)
    level, steepest = line(strike, 0.0), line(strike + 90, dip)
    cos, sin = xp.cos(xp.deg2rad(rake)), xp.sin(xp.deg2rad(rake))
    return xp.stack([cos * level + sin * steepest, cos * steepest - sin * level, xp.cross(level, steepest)], axis=1)


def line_frame(trend: Any, plunge: Any, plane: Any) -> Any:
    """As columns: a line, and two axes across it, of which the last is as near as it can be to a plane's normal."""
    check_range("plunge", plunge, -90, 90, include_low=True, include_high=True)
    check_range("trend", trend)
    xp, first = array_library(trend, plunge, plane), line(trend, plunge)
    across = xp.cross(plane[:, 2], first)
    across = xp.where(xp.sum(across**2) > 1e-10, across, plane[:, 1])  # the line may be the normal itself
    across = across / xp.linalg.norm(across)
    return xp.stack([first, across, xp.cross(first, across)], axis=1)


class Principal(NamedTuple):
    """The principal axes of an ellipsoid, from the longest.

    Attributes:
        sizes: (3,).
        axes: unit vectors as rows, each pointing down.
        trend: of each, in degrees from north.
        plunge: of each, in degrees below the horizontal.
    """

    sizes: np.ndarray
    axes: np.ndarray
    trend: np.ndarray
    plunge: np.ndarray

    def __repr__(self) -> str:
        apart = np.abs(np.diff(np.log(self.sizes))) > 1e-3  # a round section has no axes to name
        lines = [f"{name} axis {self.trend[i]:03.0f}°/{self.plunge[i]:.0f}°" for name, i in (("long", 0), ("short", 2))]
        return ", ".join([" : ".join(f"{size:.3g}" for size in self.sizes), *np.array(lines)[apart]])


def principal(matrix: Any) -> Principal:
    """The ellipsoid whose squared sizes are a symmetric matrix's eigenvalues."""
    values, vectors = np.linalg.eigh(np.asarray(matrix, dtype=float))
    axes = vectors.T[::-1]
    axes = axes * np.where(axes @ [1e-6, 1e-5, 1] < 0, -1, 1)[:, None]  # a level axis points east
    trend = np.round(np.degrees(np.arctan2(axes[:, 1], axes[:, 0])), 4) % 360
    return Principal(np.sqrt(values[::-1]), axes, trend, np.degrees(np.arcsin(np.minimum(np.abs(axes[:, 2]), 1))))
