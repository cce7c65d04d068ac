"""Tables of shear-wave splitting, such as the database of Barruol, Wüstefeld and Bokelmann (2009)."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from effective_media.earth.stations import SplittingTable
from effective_media.formats.table import Heading, Row, Table, named_column
from effective_media.formats.text import readings
from randfield.internal import FilePath

_NAMES = {
    "station": "station sta stn name stationname stationcode code",
    "latitude": "latitude lat stla stlat stalat stationlat stationlatitude",
    "longitude": "longitude lon long stlo stlon stalon stationlon stationlongitude",
    "fast": "phi φ phisl fast fastazimuth fastdirection fastaxis fastdir fpd azimuth",
    "from_east": "phigmt",
    "delay": "dt δt delay delaytime tlag splittingtime",
    "fast_error": "dphi phierr phierror errphi sigmaphi phistd stdphi fasterr fasterror dfast fastazimutherror",
    "delay_error": "ddt dterr dterror errdt sigmadt dtstd stddt delayerr delayerror dtlag",
    "phase": "phase",
    "remark": "remark remarks comment",
}
_ALIASES = {alias: name for name, aliases in _NAMES.items() for alias in aliases.split()}
_ANGLES = {"": 1.0, "deg": 1.0, "degree": 1.0, "degrees": 1.0, "rad": 180 / np.pi, "radians": 180 / np.pi}
_TIMES = {"": 1.0, "s": 1.0, "ms": 1e-3}
_ELSEWHERE = re.compile(r"source[- ]?side|local s\b", re.IGNORECASE)
_LONGEST_DELAY = 10.0  # s; the largest ever measured is under half of this


def _standard(headings: list[Heading]) -> list[tuple[str | None, str]]:
    return [named_column(heading, _ALIASES, {*_ANGLES, *_TIMES}) for heading in headings]


def splitting_header(table: Table) -> Row | None:
    """The line that names a place, a fast direction and a delay."""

    def fits(headings: list[Heading]) -> bool:
        names = {name for name, _ in _standard(headings)}
        return {"latitude", "longitude", "delay"} <= names and bool(names & {"fast", "from_east"})

    return table.header(fits)


def _other_phase(phase: str, remark: str) -> bool:
    """Whether a wave has not come up from the core. A row that names no phase is taken to have."""
    return bool(_ELSEWHERE.search(f"{phase} {remark}") or (re.search("[A-Za-z]", phase) and "k" not in phase.lower()))


def _chosen(table: Table, headings: list[Heading], rows: list[Row], where: Mapping[str, Any]) -> list[Row]:
    """The rows in which each named column has the value, or one of the values, that is asked for."""
    names = [name.replace("_", "") for name, _ in headings]

    def plain(cell: Any) -> Any:
        return readings(str(cell)).get(".", str(cell).strip().lower())

    for name, wanted in where.items():
        if (column := re.sub(r"[\s_-]", "", name.lower())) not in names:
            raise table.error(f"`where` names {name!r}, and the columns are {', '.join(name for name, _ in headings)}")
        values, index = {plain(value) for value in np.ravel(wanted)}, names.index(column)
        if not (rows := [row for row in rows if plain(row.cells[index]) in values]):
            raise table.error(f"no row is left in which {name} is {wanted}")
    return rows


def _inside(region: Sequence[float], latitude: float, longitude: float) -> bool:
    south, north, west, east = region
    return south <= latitude <= north and (east - west >= 360 or (longitude - west) % 360 <= (east - west) % 360)


def read_splitting(
    path: FilePath | Table, *, region: Sequence[float] | None = None, where: Mapping[str, Any] | None = None
) -> SplittingTable:
    """Read a table of latitude, longitude, fast azimuth and delay, with station, phase and errors if it has them.

    Nulls, and waves that have not come up from the core, are left out. An `Assumed` warning counts them.

    Args:
        path: the file.
        region: south, north, west and east edges in degrees. West may exceed east, across the date line.
        where: the value or values that columns must have, such as {"refID": 300} for one study.

    Returns:
        The vector mean at each station.
    """
    if region is not None and not (len(region) == 4 and -90 <= region[0] < region[1] <= 90):
        raise ValueError(f"region = {region} must be the south, north, west and east edges, in that order")
    table = Table.of(path)
    if (header := splitting_header(table)) is None:
        raise table.error("a line must name the columns latitude, longitude, fast azimuth (phi) and delay (dt)")
    headings, rows = table.with_units(header)
    standard = _standard(headings)
    found = {name: (index, unit) for index, (name, unit) in enumerate(standard) if name}
    numeric = [name for name in found if name not in ("station", "phase", "remark", "from_east")]
    if twice := [name for name in numeric if [other for other, _ in standard].count(name) > 1]:
        raise table.error(f"two columns could give the {twice[0]}: rename one", header)
    if from_east := "fast" not in found:
        found["fast"], numeric = found["from_east"], [*numeric, "fast"]
        table.assume("the only azimuth is GMT's, which runs anticlockwise from east, and is converted")
    scales = {}
    for name in numeric:
        units = _TIMES if name.startswith("delay") else _ANGLES
        if found[name][1] not in units:
            raise table.error(f"the {name} cannot be in {found[name][1]!r}", header)
        scales[name] = units[found[name][1]]

    def text(row: Row, name: str) -> str:
        return row.cells[found[name][0]] if name in found else ""

    dropped, kept, names = Counter[str](), [], []
    for row in _chosen(table, headings, [row for row in rows if not table.is_words(row)], where or {}):
        values = {
            name: scale
            * (table.required if name.endswith("itude") else table.optional)(text(row, name), row, f"the {name}")
            for name, scale in scales.items()
        }
        if region is not None and not _inside(region, values["latitude"], values["longitude"]):
            continue
        if _other_phase(text(row, "phase"), text(row, "remark")):
            dropped["other phases"] += 1
        elif values["delay"] == 0 or "null" in map(str.lower, row.cells):
            dropped["nulls"] += 1
        elif np.isnan(values["delay"] + values["fast"]):
            dropped["without a delay or an azimuth"] += 1
        elif not (
            0 < values["delay"] < _LONGEST_DELAY and abs(values["latitude"]) <= 90 and abs(values["fast"]) <= 360
        ):
            raise table.error("expected a latitude within ±90°, an azimuth within ±360° and a delay under 10 s", row)
        else:
            kept.append(values)
            names.append(text(row, "station"))
    if not kept:
        raise table.error(
            f"no measurement is left{' in that `region`' * (region is not None)}; left out: {dict(dropped)}"
        )
    columns = {name: np.nan_to_num([values[name] for values in kept]) for name in scales}
    if not found["fast"][1] and len(kept) > 20 and np.abs(columns["fast"]).max() <= np.pi:
        raise table.error("every azimuth is within ±3.15: write (deg) or (rad) after the column's name", header)
    try:
        stations = SplittingTable.from_measurements(
            **columns | {"fast": 90 - columns["fast"] if from_east else columns["fast"]}, station=names
        )
    except ValueError as error:
        raise table.error(str(error)) from error
    reasons = ", ".join(f"{count} {reason}" for reason, count in dropped.items())
    table.assume(
        f"{len(kept)} measurements are averaged at {len(stations)} stations" + f"; left out: {reasons}" * bool(dropped)
    )
    return replace(stations, dropped=dict(dropped))
