"""A field from an xarray dataset: our own, or anyone's volume on an even grid."""

import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from randfield.fields import AXES
from randfield.grid import Grid
from randfield.storing.notices import Assumed
from randfield.storing.units import LENGTHS, unit_name

_NAMES = {"x": 0, "north": 0, "northing": 0, "y": 1, "east": 1, "easting": 1, "z": 2, "depth": 2, "down": 2}
_NAMES |= {"nx": 0, "ny": 1, "nz": 2, "projection_y_coordinate": 0, "projection_x_coordinate": 1}
_UPWARD = ("height", "elevation", "altitude", "up")


class Arranged(NamedTuple):
    """An array that is not yet loaded, and lacks any axis of length one that its file lacks."""

    array: Any
    grid: Grid
    origin: tuple[float, ...]
    attributes: dict[str, Any]


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else value


def choose(dataset: Any, variable: str | None) -> Any:
    """The variable that is asked for, or ours, or the only one of most dimensions."""
    names = [str(name) for name in dataset.data_vars]
    if variable is not None:
        if variable not in names:
            raise ValueError(f"it has no variable {variable!r}, only {', '.join(names)}")
        return dataset[variable]
    ours = [name for name in ("s", "u") if name in names]
    most = max((dataset[name].ndim for name in names), default=0)
    volumes = [name for name in names if dataset[name].ndim == most > 0]
    chosen = ours[:1] if ours and "format_version" in dataset.attrs else volumes
    if len(chosen) != 1:
        raise ValueError(f"choose one of {', '.join(chosen)} with `variable`" if chosen else "it holds no array")
    return dataset[chosen[0]]


def _axis(array: Any, dimension: str) -> int | None:
    """Which of north, east and down a dimension is, by its description or else its name."""
    attributes = array[dimension].attrs if dimension in array.coords else {}
    if "degree" in str(attributes.get("units")) or str(dimension).lower() in ("lat", "lon", "latitude", "longitude"):
        raise ValueError(f"{dimension} is in degrees, and a field needs an even grid in km: project it first")
    words = [str(word).lower() for word in (attributes.get("standard_name"), attributes.get("long_name"), dimension)]
    return next((2 if word in _UPWARD else _NAMES[word] for word in words if word in (*_NAMES, *_UPWARD)), None)


def _positions(array: Any, dimension: str, axis: int, notes: list[str]) -> np.ndarray:
    """The coordinates in km, with depth positive."""
    coordinate = array[dimension]
    unit = unit_name(str(coordinate.attrs.get("units", "")))
    if unit not in ("", *LENGTHS):
        raise ValueError(f"{dimension} is in {coordinate.attrs['units']!r}, and must be in km, m or ft")
    if not unit:
        notes.append(f"{dimension} has no unit, and is taken to be in km")
    values = coordinate.values.astype(float) * LENGTHS[unit or "km"]
    words = {
        str(word).lower()
        for word in (dimension, *map(coordinate.attrs.get, ("positive", "long_name", "standard_name")))
    }
    upward = axis == 2 and "down" not in words and (bool(words & {*_UPWARD}) or values.max() <= 0 > values.min())
    if upward and not words & {*_UPWARD}:
        notes.append(f"{dimension} is negative, so it is read as a height")
    return 0.0 - values if upward else values


def arrange(array: Any, attributes: dict[str, Any], spacing: float | Sequence[float] | None, source: str) -> Arranged:
    """The array with its axes north, east and down, each increasing."""
    attributes = {name: _plain(value) for name, value in attributes.items() if name != "Conventions"}
    own = "format_version" in attributes
    axes = {dimension: _axis(array, dimension) for dimension in array.dims}
    array = array.squeeze([name for name, axis in axes.items() if axis is None and array.sizes[name] == 1])
    named = {axis: name for name, axis in axes.items() if axis is not None}
    others = [name for name in array.dims if axes[name] is None]
    if not named or len(named) + len(others) < array.ndim or [array.sizes[name] for name in others] not in ([], [3]):
        raise ValueError(
            f"{array.name} has the dimensions {', '.join(map(str, array.dims))}, and needs x, y, and z or depth"
        )
    known = attributes.get("spacing") if own and spacing is None else spacing
    steps = list(np.broadcast_to(np.nan if known is None else known, 3).astype(float))
    origin, notes = [0.0] * 3, list[str]()
    for axis, name in named.items():
        if name not in array.coords:
            continue
        positions = _positions(array, name, axis, notes)
        if positions[0] > positions[-1]:
            array, positions = array.isel({name: slice(None, None, -1)}), positions[::-1]
        gaps, origin[axis] = np.diff(positions), float(positions[0])
        rounding = 2 * np.finfo(np.result_type(array[name].dtype, np.float32)).eps * np.abs(positions).max()
        if not np.allclose(gaps, gaps.mean() if gaps.size else 0, rtol=1e-3, atol=rounding) or np.any(gaps <= 0):
            raise ValueError(f"{name} must be evenly spaced")
        # The coordinates are trusted before the attribute, since the file may have been cut or thinned.
        if gaps.size and not np.isclose(gaps.mean(), steps[axis], rtol=1e-9, atol=0):
            steps[axis] = gaps.mean()
    if any(np.isnan(steps[axis]) and array.sizes[name] > 1 for axis, name in named.items()):
        raise ValueError("it holds no coordinates: give `spacing` in km")
    steps = [
        step if np.isfinite(step) else float(np.nanmin([*steps, 1.0] if np.isnan(steps).all() else steps))
        for step in steps
    ]
    if unit_name(str(array.attrs.get("units", ""))) == "%":
        array = array / 100
        notes.append(f"{array.name} is in percent, and is read as a fraction")
    if not own and (
        swapped := [
            str(name)
            for axis, name in named.items()
            if str(name).lower() in AXES[:2] and str(name).lower() != AXES[axis]
        ]
    ):
        notes.append(f"its {' and '.join(swapped)} are exchanged, since here x is north and y east")
    if others and (not own and ("exchanged" in " ".join(notes) or "height" in " ".join(notes))):
        raise ValueError("its axes are not north, east and down, so the directions of its components are unknown")
    for note in notes:
        warnings.warn(f"{source}: {note}", Assumed, stacklevel=4)
    array = array.transpose(*(named[axis] for axis in sorted(named)), *others)
    shape = tuple(array.sizes[named[axis]] if axis in named else 1 for axis in range(3))
    return Arranged(array, Grid(shape, steps), tuple(origin), attributes)
