"""Lists of Euler angles: VPSC's textures, tables with named columns, and bare ones."""

import re

import numpy as np

from effective_media.elasticity.orientations import Orientations, Phase
from effective_media.formats.table import Heading, Row, Table, named_column

_NAMES = {
    "first": "phi1 φ1 euler1 e1 eul1",
    "second": "phi φ euler2 e2 eul2",
    "third": "phi2 φ2 euler3 e3 eul3",
    "weight": "weight weights wgt w volume volumefraction fraction area grainarea",
    "phase": "phase phaseid mineral",
    "x": "x",
    "y": "y",
}
_ALIASES = {alias: name for name, aliases in _NAMES.items() for alias in aliases.split()}
_UNITS = {"deg": "degrees", "degree": "degrees", "degrees": "degrees", "rad": "radians", "radians": "radians"}
_ANGLES = ("first", "second", "third")
_LETTERS = {"b": "bunge", "k": "kocks", "r": "roe"}
_FEWEST = 10  # rows, for their range and disorder to say what they are


def _bunge(angles: np.ndarray, convention: str) -> np.ndarray:
    if convention == "kocks":
        return angles * [1, -1, -1] - [90, 0, 90]
    return angles + np.array([90, 0, -90]) * (convention == "roe")


def vpsc_blocks(table: Table) -> list[tuple[int, str, int]]:
    """The line, the convention and the count of each block: a letter and a count, above a row of four numbers."""
    pattern = r"^[ \t\"]*(b|k|r|bunge|kocks|roe)[\"\s,;]+(\d+)\b.*\n\s*(?:[-+\d.,e]+[\"\s,;]+){3}[-+\d.]"
    return [
        (table.text.count("\n", 0, found.start()) + 1, _LETTERS[found[1][0].lower()], int(found[2]))
        for found in re.finditer(pattern, table.text, re.IGNORECASE | re.MULTILINE)
    ]


def read_vpsc(table: Table) -> Orientations:
    """The last block, which is that of the greatest strain."""
    blocks = vpsc_blocks(table)
    line, convention, count = blocks[-1]
    rows = [row for row in table.rows if row.line > line and not row.is_comment]
    values = [table.numbers(row)[0][:4] for row in rows[: count + 1]]
    whole = next((place for place, numbers in enumerate(values) if len(numbers) < 4), len(values))
    if whole != count:
        where = rows[whole] if whole < min(count, len(rows)) else None
        raise table.error(
            f"line {line} announces {count} orientations, and {'more' if whole > count else whole} follow", where
        )
    if len(blocks) > 1:
        table.assume(f"there are {len(blocks)} textures, and the last is read")
    found = np.array(values[:count])
    return _checked(table, _bunge(found[:, :3], convention), found[:, 3])


def _checked(table: Table, angles: np.ndarray, weights: np.ndarray | None, **others: object) -> Orientations:
    try:
        return Orientations.from_euler(angles, weights, **others)
    except ValueError as error:
        raise table.error(str(error)) from error


def _named(headings: list[Heading]) -> dict[str, tuple[int, str]]:
    columns = [named_column(heading, _ALIASES, _UNITS) for heading in headings]
    return {name: (place, unit) for place, (name, unit) in enumerate(columns) if name}


def euler_header(table: Table) -> Row | None:
    """The line that names three Euler angles."""
    if not re.search(r"(phi|φ|e|eul|euler)[ _-]?[1₁]", table.text[:40_000], re.IGNORECASE):
        return None
    return table.header(lambda headings: set(_ANGLES) <= _named(headings).keys())


def _bare(table: Table) -> tuple[np.ndarray, list[Row]]:
    """The rows of numbers, less a first column that counts them; and the rows that do not fit among them."""
    rows = [row for row in table.rows if not row.is_comment and not table.is_words(row)]
    parsed = [table.numbers(row) for row in rows]
    fits = [len(numbers) == table.width and not rest for numbers, rest in parsed]
    values = np.array([numbers for (numbers, _), good in zip(parsed, fits, strict=True) if good], ndmin=2)
    if values.shape[1] > 3 and len(values) > 1 and np.mean(np.diff(values[:, 0]) == 1) > 0.8:
        values = values[:, 1:]
    return values, [row for row, good in zip(rows, fits, strict=True) if not good]


def could_be_angles(table: Table) -> bool:
    """Whether bare columns jump about within the range of Euler angles, as depths and periods never do."""
    if table.width not in (3, 4, 5) or len(values := _bare(table)[0]) < _FEWEST or values.shape[1] > 4:
        return False
    angles = values[:, :3]
    turn = 2 * np.pi if np.abs(angles).max() < 6.3 else 360
    rises = np.mean(np.diff(angles, axis=0) > 0, axis=0)
    in_range = np.abs(angles).max() < 1.003 * turn and np.abs(angles[:, 1]).max() < 0.502 * turn
    wide = np.ptp(angles[:, [0, 2]], axis=0).min() > turn / 5
    return bool(in_range and wide and np.all(np.abs(rises - 0.5) < 0.3))


def read_list(table: Table, euler: str | None, unit: str | None) -> Orientations:
    """Three angles, and perhaps a weight. Named columns may give a phase and a position too."""
    others: dict = {}
    if header := euler_header(table):
        headings, rows = table.with_units(header)
        named, rows = _named(headings), [row for row in rows if not table.is_words(row)]
        columns = {
            name: np.array([table.optional(row.cells[place], row, headings[place][0]) for row in rows])
            for name, (place, _) in named.items()
            if name != "phase"
        }
        keep = np.isfinite([columns[name] for name in _ANGLES]).all(axis=0)
        if "phase" in named:
            labels = np.array([row.cells[named["phase"][0]] for row in rows])
            keep &= ~np.isin(np.char.lower(labels), ["notindexed", "unindexed", *["0"] * bool(np.any(labels != "0"))])
            names, numbers = np.unique(labels[keep], return_inverse=True)
            numbered = all(name.isdigit() for name in names)
            others["phase"] = labels[keep].astype(int) if numbered else numbers + 1
            others["phases"] = {} if numbered else {i: Phase(str(name)) for i, name in enumerate(names, 1)}
        if {"x", "y"} <= named.keys():
            others["positions"] = np.column_stack([columns["x"], columns["y"]])[keep]
        angles, others["unindexed"] = np.column_stack([columns[name] for name in _ANGLES])[keep], int((~keep).sum())
        weights, unit = columns["weight"][keep] if "weight" in named else None, unit or _UNITS.get(named["first"][1])
    else:
        values, misfits = _bare(table)
        if misfits or values.shape[1] not in (3, 4):
            cause = "each row must hold three Euler angles, perhaps with an index before them and a weight after"
            raise table.error(cause, misfits[0] if misfits else None)
        angles, weights = values[:, :3], values[:, 3] if values.shape[1] == 4 else None
        if weights is not None:
            table.assume("the column after the angles is read as weights")
    if not len(angles):
        raise table.error("there are no orientations")
    return _checked(table, _in_degrees(table, angles, euler, unit, named=bool(header)), weights, **others)


def _in_degrees(table: Table, angles: np.ndarray, euler: str | None, unit: str | None, named: bool) -> np.ndarray:
    """Bunge's angles in degrees."""
    words = " ".join(line for _, line in table.lines[:50] if re.search("[a-z]{3}", line, re.IGNORECASE)).lower()
    if euler is None:
        stated = set(re.findall(r"\b(bunge|kocks|roe)\b", words))
        if len(stated) > 1:
            raise table.error(f"the titles name {' and '.join(sorted(stated))}: give `euler`")
        if not (stated or named):
            table.assume("the angles are taken as Bunge's; `euler` names another convention")
        euler = stated.pop() if stated else "bunge"
    if unit is None:
        unit = "radians" if np.abs(angles).max() < 6.3 else "degrees"
        if unit == "radians" and len(angles) < _FEWEST:
            raise table.error("these few angles could be degrees or radians: give `angle_unit`")
        if unit == "radians":
            table.assume("no angle exceeds 2π, so they are read as radians")
    degrees = np.degrees(angles) if unit == "radians" else angles
    if np.abs(degrees).max() > 361:
        raise table.error(f"an angle of {np.abs(angles).max():g} {unit} is more than a turn")
    return _bunge(degrees, euler)
