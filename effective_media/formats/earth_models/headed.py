"""Earth models in tables whose columns are named."""

import re
from collections.abc import Sequence

import numpy as np

from effective_media.formats.earth_models.columns import PLACES, Columns, number_rows, rectangle
from effective_media.formats.table import MISSING, Heading, Row, Table, named_column
from randfield.internal import DENSITIES, LENGTHS, SPEEDS, unit_name

_NAMES = {
    "depth": "depth dep dept depths",
    "radius": "radius r rad",
    "z": "z",
    "height": "height elevation elev altitude",
    "thickness": "thickness thick thk h dz layerthickness",
    "density": "density rho dens den ρ",
    "vpv": "vpv vp alpha α pvelocity pvel pwavevelocity velocityp pspeed",
    "vsv": "vsv vs beta β svelocity svel swavevelocity velocitys sspeed",
    "vph": "vph",
    "vsh": "vsh",
    "radial_eta": "eta radialeta η",
    "q_mu": "qmu qm qs qμ qshear qbeta",
    "q_kappa": "qkappa qk qka qκ qbulk qkap",
    "q_p": "qp qalpha",
}
ALIASES = {alias: name for name, aliases in _NAMES.items() for alias in aliases.split()}
_UNITS = {*LENGTHS, *SPEEDS, *DENSITIES}


def standard(headings: list[Heading]) -> list[tuple[str | None, str]]:
    """Each heading's standard name and its unit. Beside vpv or vsv, a plain vp or vs is an average, and is left out."""
    found, words = (
        [named_column(heading, ALIASES, _UNITS) for heading in headings],
        {name.split("_")[0] for name, _ in headings},
    )
    return [
        (None if name in words and heading[0].split("_")[0] != name and name in ("vpv", "vsv") else name, unit)
        for (name, unit), heading in zip(found, headings, strict=True)
    ]


def earth_header(table: Table) -> Row | None:
    """The line that names a position and both speeds, if there is one. A sentence that has those words is a title."""

    def fits(headings: list[Heading]) -> bool:
        names = [name for name, _ in standard(headings) if name]
        dense = 2 * len(names) > len(headings) or table.matches(headings)
        return dense and bool({*names} & {*PLACES}) and {"vpv", "vsv"} <= {*names}

    return table.header(fits)


def _named(table: Table, headings: list[Heading], header: Row | None) -> dict[str, tuple[int, str]]:
    found = standard(headings)
    names = [name for name, _ in found if name]
    if twice := [name for name in names if names.count(name) > 1]:
        raise table.error(f"two columns give {twice[0]}", header)
    if not ({*names} & {*PLACES} and {"vpv", "vsv"} <= {*names}):
        raise table.error("the columns must include vp, vs, and one of depth, radius and thickness", header)
    return {name: (index, unit) for index, (name, unit) in enumerate(found) if name}


def read(table: Table, header: Row) -> Columns:
    """The columns below a header."""
    headings, records = table.with_units(header)
    named = _named(table, headings, header)
    rows = [row for row in records if not table.is_words(row)]
    if not rows:
        raise table.error("there are no rows below the header", header)

    def value(row: Row, name: str) -> float:
        cell = row.cells[named[name][0]]
        endless = name[0] == "q" or (name == "thickness" and row is rows[-1])
        blank = MISSING.fullmatch(cell) and "#" not in cell
        if endless and (blank or re.fullmatch(r"inf\w*|∞|half.?space", cell, re.IGNORECASE)):
            return np.inf
        return table.required(cell, row, name)

    values = {name: np.array([value(row, name) for row in rows]) for name in named}
    units = {name: unit for name, (_, unit) in named.items() if unit}
    if keyword := re.search(r"^\W*units\W+(k?m)\W*$", table.text, re.IGNORECASE | re.MULTILINE):
        units = dict.fromkeys(PLACES, unit_name(keyword[1])) | units
    if "thickness" in values and (place := next((name for name in PLACES[:-1] if name in values), None)):
        return _layers_with_depths(table, Columns(rows, values, units), place)
    skipped = [name for index, (name, _) in enumerate(headings) if name and index not in {i for i, _ in named.values()}]
    return Columns(rows, values, units, notes=(f"these columns are not used: {', '.join(skipped)}",) * bool(skipped))


def _layers_with_depths(table: Table, found: Columns, place: str) -> Columns:
    """Where both are given the rows are layers, and the depth is that of each one's top or bottom."""
    thickness, depth = found.values["thickness"][:-1], np.abs(found.values[place])
    edges = np.append(0, np.cumsum(thickness))
    if not (np.allclose(depth, edges, rtol=1e-2) or np.allclose(depth[:-1], edges[1:], rtol=1e-2)):
        raise table.error(f"the thickness and the {place} disagree: choose one, by naming the `columns`")
    units = {"thickness": found.units.get(place, "")} | found.units
    return Columns(found.rows, {name: v for name, v in found.values.items() if name != place}, units)


def stated(table: Table, columns: str | Sequence[str], after: int = 0) -> Columns:
    """The columns below a line, as the user or a keyword names them."""
    words = re.split(r"[\s,]+", columns.strip()) if isinstance(columns, str) else list(columns)
    parts = (re.split(r"[(\[]", f"{word.lower()}(") for word in words)
    headings = [(name, unit_name(unit)) for name, unit, *_ in parts]
    for word, (name, _) in zip(words, standard(headings), strict=True):
        if not name and word not in ("-", "_", "skip"):
            raise ValueError(f"columns = {word!r} is not one of {', '.join(_NAMES)}, vp, vs, or skip")
    named = _named(table, headings, None)
    rows, values = number_rows(table, range(len(words), len(words) + 1), after)
    data = rectangle(table, rows, values)
    return Columns(rows, {name: data[i] for name, (i, _) in named.items()}, {name: u for name, (_, u) in named.items()})
