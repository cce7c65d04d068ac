"""Sonic logs, from LAS or CSV files."""

import io
import logging
import re
from dataclasses import dataclass

import numpy as np

from effective_media.formats.text import Row, Table, named_column, unit_name
from randfield.staging import FilePath

_DEPTHS = {"m": 1e-3, "meter": 1e-3, "meters": 1e-3, "metre": 1e-3, "metres": 1e-3, "km": 1.0}
_DEPTHS |= dict.fromkeys(["ft", "f", "feet"], 0.3048e-3)
_SLOWNESS = {"usft": 304.8, "usf": 304.8, "uspf": 304.8, "usm": 1000.0}  # speed in km/s = this / slowness
_SPEEDS = {"kms": 1.0, "ms": 1e-3, "fts": 0.3048e-3}
_UNITS = _DEPTHS | _SLOWNESS | _SPEEDS
_P_CURVES = ("dt", "dtc", "dtco", "dtp", "dt4p", "ac", "sonic", "slowness", "vp", "velocity", "vel")
_S_CURVES = ("dts", "dtsm", "dt4s", "acs", "vs")
_ALIASES = dict.fromkeys(["depth", "dept", "md", "tvd"], "depth") | {name: name for name in (*_P_CURVES, *_S_CURVES)}
_NULLS = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--"}


@dataclass(frozen=True)
class WellLog:
    """One curve from its first reading to its last: depth in km, increasing, and speed in km/s, NaN in gaps."""

    depth: np.ndarray
    velocity: np.ndarray
    curve: str


def is_las(table: Table) -> bool:
    """Whether the file has a LAS version section."""
    return re.search(r"^\s*~v", table.text, re.IGNORECASE | re.MULTILINE) is not None


def log_header(table: Table) -> Row | None:
    """The first line that names a depth and at least one other column."""
    for row in table.rows[:200]:
        names = [named_column(heading, _ALIASES, _UNITS)[0] for heading in table.headings(row)]
        if "depth" in names and len(names) > 1 and len(names) >= len(table.rows[-1].cells):
            return row
    return None


def read_well_log(
    path: FilePath, curve: str | None = None, *, units: str | None = None, depth_unit: str | None = None
) -> WellLog:
    """Read a slowness or speed curve: the one named, or else the first compressional one.

    `units` (us/ft, us/m, km/s, m/s, ft/s) and `depth_unit` (m, ft, km) are needed where the file does not say.
    """
    table = Table(path)
    name, (depth, found_depth_unit), (values, found_unit) = (_from_las if is_las(table) else _from_csv)(table, curve)
    values = np.where(values > 0, values, np.nan)  # null codes such as −999.25
    if np.isfinite(values).sum() < 2:
        raise table.error(f"the curve {name} has no readings")
    order = np.arange(len(depth))[:: 1 if depth[0] < depth[-1] else -1]
    if (bad := ~(np.diff(depth[order]) > 0)).any():
        raise table.error(f"the depths repeat or are out of order at {depth[order][bad.argmax() + 1]:g}")
    unit = unit_name(depth_unit or found_depth_unit) or _depth_unit(table, depth)
    if unit not in _DEPTHS:
        raise table.error(f"the unit of depth is {unit!r}: give `depth_unit` m, ft or km")
    depth = depth * _DEPTHS[unit]
    unit = unit_name(units or found_unit) or _curve_unit(table, name, float(np.nanmedian(values)))
    if unit not in _SLOWNESS | _SPEEDS:
        raise table.error(f"{name} is in {unit!r}, and a slowness or a speed is needed: give `curve` or `units`")
    velocity = _SLOWNESS[unit] / values if unit in _SLOWNESS else _SPEEDS[unit] * values
    if not 0.1 < np.nanmedian(velocity) < 10:
        raise table.error(f"in {unit}, {name} gives speeds near {np.nanmedian(velocity):.3g} km/s: give `units`")
    if (wild := np.abs(np.log10(velocity / np.nanmedian(velocity))) > 1).any():
        table.assume(f"{wild.sum()} readings are over ten times off the median, and are taken as nulls")
        velocity[wild] = np.nan
    read = np.flatnonzero(np.isfinite(velocity[order]))
    keep = order[read[0] : read[-1] + 1]
    return WellLog(depth[keep], velocity[keep], name)


Curve = tuple[np.ndarray, str]


def _choose(table: Table, headings: list[tuple[str, str]], curve: str | None) -> tuple[int, str]:
    """The position of the wanted curve, and its unit."""
    known = [named_column(heading, _ALIASES, _UNITS) for heading in headings]
    for wanted in [re.sub(r"[\s-]+", "_", curve.lower())] if curve else (*_P_CURVES, *_S_CURVES):
        for index, ((name, _), (standard, unit)) in enumerate(zip(headings, known, strict=True)):
            if wanted in (name, standard):
                return index, unit
    names = ", ".join(name.upper() for name, _ in headings)
    raise table.error(f"found no {f'curve {curve}' if curve else 'sonic curve'} among {names}: choose one with `curve`")


def _from_las(table: Table, curve: str | None) -> tuple[str, Curve, Curve]:
    import lasio

    logger = logging.getLogger("lasio")
    level = logger.level
    logger.setLevel(logging.ERROR)  # what it would log is reported below as an error
    text = re.sub(r"^\s*~[a-z]", lambda match: match[0].upper(), table.text, flags=re.MULTILINE)
    try:
        las = lasio.read(io.StringIO(text))
    except Exception as error:
        raise table.error(f"not a readable LAS file: {str(error).strip().splitlines()[-1][:200]}") from error
    finally:
        logger.setLevel(level)
    index, unit = _choose(table, [(item.original_mnemonic.lower(), item.unit) for item in las.curves], curve)
    columns = []
    for item in (las.curves[0], las.curves[index]):
        if item.data.dtype.kind == "f":
            columns.append(item.data)
            continue
        cells = item.data.tolist()
        lines = {cell: row for row in table.rows for cell in row.cells}
        columns.append(
            np.array([_reading(table, cell, lines.get(cell, table.rows[0]), item.mnemonic) for cell in cells])
        )
    return las.curves[index].original_mnemonic.upper(), (columns[0], las.curves[0].unit), (columns[1], unit)


def _reading(table: Table, cell: str, row: Row, name: str) -> float:
    return np.nan if cell.lower() in _NULLS else table.required(cell, row, name)


def _from_csv(table: Table, curve: str | None) -> tuple[str, Curve, Curve]:
    header = log_header(table)
    if header is None:
        raise table.error("found no line that names a depth column and a curve")
    headings, rows = table.with_units(header)
    (at, depth_unit), (index, unit) = _choose(table, headings, "depth"), _choose(table, headings, curve)
    name = headings[index][0].upper()
    depth = np.array([table.required(row.cells[at], row, "the depth") for row in rows])
    return name, (depth, depth_unit), (np.array([_reading(table, row.cells[index], row, name) for row in rows]), unit)


def _depth_unit(table: Table, depth: np.ndarray) -> str:
    """Only the usual step of half a foot, written in metres, gives the unit away."""
    if abs(np.median(np.abs(np.diff(depth))) - 0.1524) > 5e-4:
        raise table.error("the depths have no unit: give `depth_unit` m, ft or km")
    table.assume("the depths have no unit; read as m, from their step of 0.1524")
    return "m"


def _curve_unit(table: Table, name: str, median: float) -> str:
    shear = 1.7 if name.lower() in _S_CURVES else 1
    ranges = {"km/s": (0.1, 10), "us/ft": (35, 140 * shear), "us/m": (210 * shear, 800), "m/s": (1200, 7000 / shear)}
    for unit, (low, high) in ranges.items():
        if low < median < high:
            table.assume(f"{name} has no unit; read as {unit}, from the size of the values")
            return unit_name(unit)
    raise table.error(f"{name} has no unit, and a median of {median:g} does not settle it: give `units`")
