"""Tables of positions, perhaps with values there; and the file of a field at such positions."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from effective_media.averages.local import stiffness_field
from effective_media.elasticity.tensors import Elastic
from effective_media.formats.table import Heading, Row, Table, named_column
from effective_media.formats.text import FormatError
from randfield.internal import (
    COORDINATES,
    LENGTHS,
    FilePath,
    describe,
    described,
    field_format,
    open_netcdf,
    package_version,
    staged,
)

_NAMES = {
    "x": "x north northing",
    "y": "y east easting",
    "z": "z depth down",
    "u": "u value",
    "sx": "sx s1",
    "sy": "sy s2",
    "sz": "sz s3",
    "noise": "noise sigma std error",
}
_ALIASES = {alias: name for name, aliases in _NAMES.items() for alias in aliases.split()}
_ROWS = 2**17  # written at a time


class Points(NamedTuple):
    """The result of `read_points`.

    Attributes:
        positions: (count, 3), in km north, east and down.
        values: (count,) for a scalar, (count, 3) for axes, or None.
        noise: the standard error of each value, or None.
    """

    positions: np.ndarray
    values: np.ndarray | None
    noise: np.ndarray | None

    def __repr__(self) -> str:
        return describe(self, {"positions": "km", "values": "", "noise": ""})


def _named(headings: list[Heading]) -> dict[str, tuple[int, str]]:
    columns = [named_column(heading, _ALIASES, LENGTHS) for heading in headings]
    return {name: (place, unit) for place, (name, unit) in enumerate(columns) if name}


def points_header(table: Table) -> Row | None:
    """The line that names x, y and z."""
    return table.header(lambda headings: {*"xyz"} <= _named(headings).keys())


def read_points(path: FilePath | Table) -> Points:
    """Read positions, and any values there, from a table or a .npy file.

    Columns are named x, y and z (or north, east and depth), in km unless they name m or ft; then u, or sx, sy and sz;
    and perhaps noise. Bare columns, and an array's, are x, y and z in km, and then no value, one or three.

    Args:
        path: the file.
    """
    if not isinstance(path, Table) and field_format(path) == "npy":
        return _in_order(np.load(path, mmap_mode="r"), lambda cause: FormatError(f"{path}: {cause}"))
    table = Table.of(path)
    if not (header := points_header(table)):
        return _bare(table)
    headings, rows = table.with_units(header)
    named, rows = _named(headings), [row for row in rows if not table.is_words(row)]
    if not rows:
        raise table.error("there are no points")

    def column(name: str) -> np.ndarray:
        place, unit = named[name]
        if unit not in ("", *(LENGTHS if name in "xyz" else ("%", "percent"))):
            raise table.error(f"{headings[place][0]} is in {unit!r}, which is not a unit for it", header)
        scale = LENGTHS.get(unit, 0.01) if unit else 1
        return scale * np.array([table.required(row.cells[place], row, headings[place][0]) for row in rows])

    if len({bool(named[name][1]) for name in "xyz"}) > 1:
        raise table.error("some of x, y and z name a unit, and some do not", header)
    components = [name for name in ("sx", "sy", "sz") if name in named]
    if components and (len(components) < 3 or "u" in named):
        raise table.error("the values must be either u, or all of sx, sy and sz", header)
    values = (
        np.column_stack([column(name) for name in components]) if components else column("u") if "u" in named else None
    )
    return Points(
        np.column_stack([column(name) for name in "xyz"]), values, column("noise") if "noise" in named else None
    )


def _bare(table: Table) -> Points:
    rows = [row for row in table.rows if not row.is_comment]
    if titles := [row for row in table.rows if table.is_words(row) and table.matches(table.headings(row))]:
        raise table.error("the columns must include x, y and z in km; project latitude and longitude first", titles[0])
    rows = [row for row in rows if not table.is_words(row)]
    if uneven := [row for row in rows if len(row.filled) != table.width]:
        raise table.error(f"there are {len(uneven[0].filled)} cells, and other rows have {table.width}", uneven[0])
    table.assume("the columns have no names, and the first three are read as km north, east and down")
    return _in_order(
        np.array([[table.required(cell, row, "a cell") for cell in row.filled] for row in rows]), table.error
    )


def _in_order(array: np.ndarray, error: Callable[[str], FormatError]) -> Points:
    if array.ndim < 2 or array.shape[-1] not in (3, 4, 6) or not array.size or array.dtype.kind not in "fiu":
        raise error(
            f"each point needs x, y and z, and then no value, one or three; these numbers have shape {array.shape}"
        )
    rows = array.reshape(-1, array.shape[-1])
    return Points(rows[:, :3], {3: None, 4: rows[:, -1], 6: rows[:, 3:]}[rows.shape[1]], None)


def write_points(
    path: FilePath,
    positions: Any,
    values: Any,
    rock: Elastic | None = None,
    n: float = 0,
    *,
    attributes: Mapping[str, Any] | None = None,
    force: bool = False,
) -> None:
    """Write a field at scattered points to netCDF: x, y, z, and s or u; and for axes with a rock their stiffness.

    Args:
        path: the file.
        positions: (count, 3), in km.
        values: the axes (count, 3), or a scalar (count,).
        rock: the rock's tensor in GPa, to store each point's Voigt matrix.
        n: the strength exponent.
        attributes: numbers and text to record.
        force: whether to replace a file that exists.
    """
    positions, values = np.asarray(positions), np.asarray(values)
    if positions.shape[1:] != (3,) or values.shape not in (positions.shape, positions.shape[:1]):
        raise ValueError(f"values of shape {values.shape} do not fit positions of shape {positions.shape}")
    name, record = "s" if values.ndim == 2 else "u", {k: v for k, v in (attributes or {}).items() if v is not None}
    with staged(Path(path), force) as temporary, open_netcdf(temporary, "w") as dataset:
        dataset.setncatts(record | {"Conventions": "CF-1.11", "featureType": "point", "version": package_version()})
        dimensions = [
            dataset.createDimension(*one).name for one in zip(("point", "component"), values.shape, strict=False)
        ]
        for axis, label in enumerate("xyz"):
            dataset.createVariable(label, "f8", ("point",)).setncatts(COORDINATES[label])
            dataset[label][:] = positions[:, axis]
        dataset.createVariable(name, values.dtype, dimensions).setncatts(described(name) | {"coordinates": "x y z"})
        dataset[name][:] = values
        if rock is None or name == "u":
            return
        matrix = [dataset.createDimension(label, 6).name for label in ("row", "column")]
        dataset.createVariable("stiffness", values.dtype, ("point", *matrix), fill_value=False).units = "GPa"
        for start in range(0, len(values), _ROWS):
            tensors = np.asarray(stiffness_field(rock, values[start : start + _ROWS], n))
            if not np.isfinite(tensors).all():
                raise ValueError(
                    f"the stiffness is not finite: the axes have gaps, or n = {n} overflows {values.dtype}"
                )
            dataset["stiffness"][start : start + len(tensors)] = tensors
