"""Sonic logs, from LAS or CSV files."""

import io
import logging
import re
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from effective_media.formats.table import MISSING, Heading, Row, Table, named_column
from randfield.internal import LENGTHS, SPEEDS, FilePath, describe, unit_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DEPTHS = LENGTHS | {
    "1in": 2.54e-6,
    "01in": 2.54e-6,
    "in": 2.54e-5,
    "cm": 1e-5,
    "mm": 1e-6,
}  # .1IN is a tenth of an inch
_SLOWNESS = {"usft": 304.8, "usm": 1000.0, "skm": 1.0}  # speed in km/s = this / slowness
_UNITS = _DEPTHS | _SLOWNESS | SPEEDS
_P_CURVES = ("dt", "dtc", "dtco", "dtp", "dt4p", "dt24", "dtln", "dtlf", "ac", "actc", "sonic", "slowness")
_P_CURVES += ("vp", "pvel", "velp", "pvelocity", "velocity", "vel")  # type: ignore[assignment]
_S_CURVES = ("dts", "dtsm", "dtsh", "dt4s", "acs", "acts", "vs", "svel", "vels", "svelocity")
_DEPTH_CURVES = ("depth", "dept", "md", "depthmd", "measureddepth", "tvd", "depthtvd", "tvdss", "tvdmsl")
_ALIASES = dict.fromkeys(_DEPTH_CURVES, "depth") | {name: name for name in (*_P_CURVES, *_S_CURVES)}
# Names that no Earth model has.
_LOG_WORDS = {*_P_CURVES, *_S_CURVES, *_DEPTH_CURVES, "gr", "cali", "nphi", "rhob", "well", "phie", "sp"}
_LOG_WORDS -= {"depth", "vp", "vs", "pvel", "svel", "pvelocity", "svelocity"}
_NULL_CODES = (999.25, 9999.25, 999, 9999, 99999, 999.99, 9999.99)
_POSSIBLE = (0.05, 10.0)  # km/s: no rock that a well meets is faster


@dataclass(frozen=True, repr=False)
class WellLog:
    """One curve from its first reading to its last.

    Attributes:
        depth: in km, increasing.
        velocity: in km/s, and NaN in gaps.
        curve: its name.
    """

    depth: np.ndarray
    velocity: np.ndarray
    curve: str

    def __repr__(self) -> str:
        return describe(self, {"curve": "", "depth": "km", "velocity": "km/s"})

    @property
    def is_shear(self) -> bool:
        """Whether the curve's name is that of a shear wave's."""
        return self.curve.lower().split("_")[0] in _S_CURVES

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the speed against depth, on `ax` if given."""
        from effective_media.plots.earth import plot_log

        return plot_log(self, ax)


def is_las(table: Table) -> bool:
    """Whether the file has a LAS version section."""
    return re.search(r"^\s*~v", table.text, re.IGNORECASE | re.MULTILINE) is not None


def log_header(table: Table, sonic: bool = False) -> Row | None:
    """The line that names a depth, and a sonic curve or (unless `sonic`) just a column for each."""

    def fits(headings: list[Heading]) -> bool:
        names = [named_column(heading, _ALIASES, _UNITS)[0] for heading in headings]
        known = sum(map(bool, names))
        dense = table.matches(headings) or 2 * known >= len(names)
        return "depth" in names and len(names) > 1 and dense and (known > names.count("depth") or not sonic)

    return table.header(fits)


def has_log_words(headings: list[Heading]) -> bool:
    """Whether a header has a name or a unit that only a log has."""
    return any({name.split("_")[0], name.replace("_", "")} & _LOG_WORDS or unit in _SLOWNESS for name, unit in headings)


def read_well_log(
    path: FilePath | Table, curve: str | None = None, *, units: str | None = None, depth_unit: str | None = None
) -> WellLog:
    """Read a slowness or speed curve from a LAS file or a table.

    Args:
        path: the file.
        curve: its name. Default: the first compressional one.
        units: of the curve (us/ft, us/m, km/s, m/s or ft/s), where the file does not say.
        depth_unit: m, ft or km, likewise.

    Returns:
        Depth in km and speed in km/s. Nulls and impossible readings are gaps, and readings at one depth are merged.
    """
    table = Table.of(path)
    name, (depth, found_depth_unit), (values, found_unit) = (_from_las if is_las(table) else _from_csv)(table, curve)
    depth, values = _in_order(table, depth, _without_nulls(table, values))
    if np.isfinite(values).sum() < 2:
        raise table.error(f"the curve {name} has no readings")
    unit = unit_name(depth_unit or found_depth_unit) or _depth_unit(table, depth)
    if unit not in _DEPTHS:
        raise table.error(f"the unit of depth is {unit!r}: give `depth_unit` m, ft or km")
    depth = depth * _DEPTHS[unit]
    unit = unit_name(units or found_unit) or _curve_unit(table, name, float(np.nanmedian(values)))
    if unit not in _SLOWNESS | SPEEDS:
        raise table.error(f"{name} is in {unit!r}, and a slowness or a speed is needed: give `curve` or `units`")
    velocity = _SLOWNESS[unit] / values if unit in _SLOWNESS else SPEEDS[unit] * values
    median = np.nanmedian(velocity)
    if not 0.1 < median < _POSSIBLE[1]:
        raise table.error(f"in {unit}, {name} gives speeds near {median:.3g} km/s: give `units`")
    if (wild := (velocity > min(_POSSIBLE[1], 10 * median)) | (velocity < max(_POSSIBLE[0], median / 10))).any():
        table.assume(
            f"{wild.sum()} reading(s) give impossible speeds, such as {velocity[wild][0]:.3g} km/s, and are gaps"
        )
        velocity[wild] = np.nan
    read = np.flatnonzero(np.isfinite(velocity))
    log = WellLog(depth[read[0] : read[-1] + 1], velocity[read[0] : read[-1] + 1], name)
    if curve is None and log.is_shear:
        table.assume(f"there is no compressional curve, so the shear curve {name} is read")
    return log


def _without_nulls(table: Table, values: np.ndarray) -> np.ndarray:
    """NaN for what is not positive, and for the positive null codes unless the curve really is that large."""
    values = np.where((values > 0) & (values < 1e20), values, np.nan)
    coded = np.isin(values, _NULL_CODES)
    if coded.any() and np.isfinite(values[~coded]).any():
        coded &= np.abs(values / np.nanmedian(values[~coded]) - 1) > 0.25
    if coded.any():
        table.assume(f"{coded.sum()} reading(s) of {values[coded][0]:g} are taken as nulls, and are gaps")
    return np.where(coded, np.nan, values)


def _in_order(table: Table, depth: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Increasing depths, each once. A row that has lost its depth is a gap between its neighbours."""
    known = np.flatnonzero(np.isfinite(depth) & ~np.isin(depth, (-999.25, -9999.25)))
    if known.size < 2:
        raise table.error("a log needs two depths or more")
    rows = np.arange(known[0], known[-1] + 1)
    if lost := len(depth) - known.size:
        table.assume(f"{lost} row(s) have no depth, and are gaps")
    depth, values = np.interp(rows, known, depth[known]), np.where(np.isin(rows, known), values[rows], np.nan)
    if depth.max() <= 0:
        table.assume("the depths are negative, so they are read as heights")
        depth = -depth
    if depth[0] > depth[-1]:
        depth, values = depth[::-1], values[::-1]
    if (back := np.diff(depth) < 0).any():
        raise table.error(f"the depths are out of order at {depth[back.argmax() + 1]:g}")
    levels, level = np.unique(depth, return_inverse=True)
    if levels.size == depth.size:
        return depth, values
    if 2 * levels.size < depth.size:
        raise table.error("most depths are repeated: write them with more digits")
    table.assume(f"{depth.size - levels.size} repeated depth(s) are merged, by the mean of their readings")
    counts = np.bincount(level, np.isfinite(values))
    return levels, np.bincount(level, np.nan_to_num(values)) / np.where(counts, counts, np.nan)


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
    try:
        las = lasio.read(io.StringIO(_plain_las(table.text)))
    except Exception as error:
        cause = (str(error).strip().splitlines() or [type(error).__name__])[-1][:200]
        raise table.error(_unreadable(table, cause)) from error
    finally:
        logger.setLevel(level)
    if len(las.curves) < 2 or not las.curves[0].data.size:
        raise table.error(_unreadable(table, "it has no curves, or no data"))
    index, unit = _choose(table, [(item.original_mnemonic.lower(), item.unit) for item in las.curves], curve)
    columns = []
    for item in (las.curves[0], las.curves[index]):
        if item.data.dtype.kind == "f":
            columns.append(item.data)
            continue
        lines = {cell: row for row in table.rows for cell in row.cells}
        columns.append(
            np.array(
                [table.optional(cell, lines.get(cell, table.rows[0]), item.mnemonic) for cell in item.data.tolist()]
            )
        )
    return las.curves[index].original_mnemonic.upper(), (columns[0], las.curves[0].unit), (columns[1], unit)


def _unreadable(table: Table, cause: str) -> str:
    if re.search(r"^\s*vers\s*\.\s+3", table.text, re.IGNORECASE | re.MULTILINE):
        return f"this is a LAS 3 file that lasio cannot read ({cause}): save it as LAS 2.0 or CSV"
    return f"not a readable LAS file: {cause}"


def _plain_las(text: str) -> str:
    """The file as lasio reads it best: sections in capitals, and data with spaces between them and NaN for stars."""
    text = re.sub(r"^\s*~[a-z]", lambda match: match[0].upper(), text, flags=re.MULTILINE)
    delimiter = re.search(r"^\s*DLM\s*\.\s+(COMMA|TAB)\b.*\n", text, re.IGNORECASE | re.MULTILINE)
    head, mark, data, *_ = *re.split(r"(^\s*~(?:A|Log_Data).*)", text, maxsplit=1, flags=re.I | re.M), "", ""
    data, more, rest = data.partition("\n~")
    if delimiter:
        head, between = head.replace(delimiter[0], ""), "," if delimiter[1].upper() == "COMMA" else "\t"
        cells = (
            [cell.strip().replace(" ", "_") or "NaN" for cell in line.split(between)]
            for line in data.split("\n")
            if line.strip() and line[0] != "#"
        )
        data = "".join("\n" + " ".join(row) for row in cells)
    return head + mark + re.sub(r"\*+", " NaN ", data) + more + rest


def _from_csv(table: Table, curve: str | None) -> tuple[str, Curve, Curve]:
    header = log_header(table)
    if header is None:
        raise table.error("found no line that names a depth column and a curve")
    headings, rows = table.with_units(header)
    (at, depth_unit), (index, unit) = _choose(table, headings, "depth"), _choose(table, headings, curve)
    name = headings[index][0].upper()
    rows = [row for row in rows if not table.is_words(row) or MISSING.fullmatch(row.cells[at])]
    depth, values = (
        np.array([table.optional(row.cells[i], row, what) for row in rows])
        for i, what in ((at, "the depth"), (index, name))
    )
    return name, (depth, depth_unit), (values, unit)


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
