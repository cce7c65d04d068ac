"""Dispersion curves: SURF96, tables with named columns, and plain columns."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from effective_media.dispersion.curves import DispersionCurves
from effective_media.formats.table import Heading, Row, Table
from randfield.internal import FilePath

_WAVES = {"love": "love lov l", "rayleigh": "rayleigh ray rayl r"}
_VELOCITIES = {"phase": "phase c ph phv cph vph phvel", "group": "group u gr grp grv gv vg vgr grvel"}
_WORDS = {
    "period": "period periods per t",
    "frequency": "frequency freq f",
    "wave": "wave type wavetype kind",
    "overtone": "overtone mode branch n",
    "value": "velocity vel v speed value",
    "sigma": "sigma sig err error std stdev sd unc un uncertainty d",
}
_MEANING = {
    word: name for names in (_WAVES, _VELOCITIES, _WORDS) for name, words in names.items() for word in words.split()
}
_UNITS = {
    "period": {"": 1.0, "s": 1.0, "sec": 1.0},
    "frequency": {"": 1.0, "hz": 1.0, "mhz": 1e-3},
    "value": {"": 1.0, "kms": 1.0, "ms": 1e-3},
    "sigma": {"": 1.0, "kms": 1.0, "ms": 1e-3, "%": 0.01},
}


class _Column(NamedTuple):
    role: str | None
    wave: str | None
    velocity: str | None
    unit: str


def _only(found: Iterable[str | None], names: Collection[str]) -> str | None:
    named = {name for name in found if name in names}
    return named.pop() if len(named) == 1 else None


def _column(heading: Heading) -> _Column:
    """What a name says, word by word: `unC_lov` is the error of Love's phase velocity."""
    name, unit = heading
    if suffix := re.search(r"_(?:in_)?(km_?s|m_?s|s|sec|m?hz)$", name):
        name, unit = name[: suffix.start()], unit or suffix[1].replace("_", "")
    words: list[str] = []
    for word in name.split("_"):
        joined = re.fullmatch(r"(un|d|sig|err|)(phase|group|c|u|v)(vel|velocity|speed|l|r|)", word)
        words += [word] if word in _MEANING or not joined else [part for part in joined.groups() if part]
    meanings = [_MEANING.get(word) for word in words]
    wave, velocity = _only(meanings, _WAVES), _only(meanings, _VELOCITIES)
    if None in meanings or not (wave or velocity or {*meanings} & {*_WORDS}):
        return _Column(None, None, None, unit)
    roles = [role for role in ("sigma", "period", "frequency", "overtone") if role in meanings]
    is_label = "wave" in meanings and not (wave or velocity)
    return _Column(roles[0] if roles else "wave" if is_label else "value", wave, velocity, unit)


def _is_curve(headings: list[Heading]) -> bool:
    roles = {_column(heading).role for heading in headings}
    return "value" in roles and bool(roles & {"period", "frequency"})


def is_surf96(table: Table) -> bool:
    """Whether a line bears the mark of Computer Programs in Seismology."""
    return bool(re.search(r"^\s*SURF96\s+[RL]\s", table.text[:20_000], re.MULTILINE | re.IGNORECASE))


def curve_header(table: Table) -> Row | None:
    """The line that names a period or a frequency, and a velocity. A title may use those words too."""

    def fits(headings: list[Heading]) -> bool:
        columns = [_column(heading) for heading in headings]
        telling = any(column.wave for column in columns) or 3 * sum(bool(column.role) for column in columns) >= 2 * len(
            columns
        )
        return _is_curve(headings) and telling and table.matches(headings)

    return table.header(fits)


def stated_columns(columns: str | Sequence[str] | None) -> list[Heading]:
    """The headings of `columns`, if they are those of a curve."""
    names = columns.split(",") if isinstance(columns, str) else columns or []
    headings = [(re.sub(r"[\s/-]+", "_", name.strip().lower()), "") for name in names]
    return headings if _is_curve(headings) else []


def _number_rows(table: Table) -> list[Row]:
    return [Row(row.line, row.text, row.filled) for row in table.rows if not (row.is_comment or table.is_words(row))]


def could_be_plain_curves(table: Table) -> bool:
    """Whether unnamed columns are a speed with an error or a like speed, as a vp and a vs never are."""
    rows = [table.numbers(row)[0] for row in _number_rows(table)[:2000]] if table.width in (2, 3) else []
    if len(rows) < 2 or any(len(row) != table.width for row in rows):
        return False
    first, speed, *other = np.transpose(rows)
    plausible = first.min() > 0 and 0.1 < speed.min() < speed.max() < 7.5 and first.max() <= 500
    return bool(
        plausible
        and all(((one < 0.1 * speed) | (np.abs(one / speed - 1) < 0.2)).all() and one.min() > 0 for one in other)
    )


def _surf96(table: Table) -> list[tuple]:
    found = []
    for line, text in table.lines:
        row = Row(line, text, text.upper().split())
        if row.cells[0] != "SURF96":
            continue
        if len(row.cells) < 8 or row.cells[1] not in ("L", "R") or row.cells[2] not in ("C", "U", "G"):
            raise table.error("expected SURF96, L or R, C, U or G, a letter, the mode, period, value and error", row)
        mode, period, value, sigma = (table.required(cell, row, "a number") for cell in row.cells[4:8])
        if row.cells[2] != "G":
            found.append(
                (_MEANING[row.cells[1].lower()], period, value, sigma or np.nan, _MEANING[row.cells[2].lower()], mode)
            )
    if re.search(r"^\s*SURF96\s+[RL]\s+G", table.text, re.MULTILINE | re.IGNORECASE):
        table.assume("the G rows, which are attenuation, are left out")
    return found


def _plain(table: Table) -> tuple[list[Heading], list[Row]]:
    rows = _number_rows(table)
    numbers = np.array(
        [
            [table.required(cell, row, "a cell") for cell in row.cells[:3]]
            for row in rows
            if len(row.cells) == table.width
        ]
    )
    if table.width not in (2, 3) or (table.width == 3 and (numbers[:, 2] > 0.1 * numbers[:, 1]).any()):
        raise table.error("name the columns with `columns`, such as period,love,rayleigh or period,velocity,sigma")
    shortest, longest = numbers[np.argsort(numbers[:, 0])[[0, -1]]]
    if shortest[0] < 1 or longest[1] < 0.9 * shortest[1] or re.search("freq|hz", table.text, re.IGNORECASE):
        raise table.error("the first column may be a frequency: give `columns`, such as frequency_mhz,velocity,sigma")
    names = ["period", "velocity", "sigma"][: table.width]
    table.assume(f"the columns are taken as {', '.join(names)}")
    return [(name, "") for name in names], rows


def _unlabelled(table: Table, given: str | None, names: Mapping[str, str], argument: str) -> str:
    """What the argument says, or else the one word that the file's name and its comments have for it."""
    if given:
        return given
    text = " ".join([Path(table.path).stem, *(row.text for row in table.rows if row.is_comment or table.is_words(row))])
    if found := _only((_MEANING.get(word) for word in re.findall(r"[a-z]{3,}", text.lower())), names):
        table.assume(f"by its name or its title, `{argument}` is {found}")
        return found
    raise table.error(f"nothing says whether this is {' or '.join(names)}: give `{argument}`")


def _tabled(
    table: Table, headings: list[Heading], rows: list[Row], wave: str | None, velocity: str | None
) -> list[tuple]:
    columns = [_column(heading) for heading in headings]
    if short := [row for row in rows if len(row.cells) != len(columns)]:
        raise table.error(f"there are {len(short[0].cells)} cells, and {len(columns)} columns", short[0])
    for column, (name, _) in zip(columns, headings, strict=True):
        if column.role in _UNITS and column.unit not in _UNITS[column.role]:
            raise table.error(f"the column {name} cannot be in {column.unit!r}")
    # Columns of words, such as L or group, label their rows, whatever they are called.
    labels = [
        i
        for i in range(len(columns))
        if all(_MEANING.get(row.cells[i].lower()) in (*_WAVES, *_VELOCITIES) for row in rows)
    ]
    if unclear := [name for i, (name, _) in enumerate(headings) if columns[i].role == "wave" and i not in labels]:
        raise table.error(f"each cell of the column {unclear[0]} must be love or rayleigh, or else phase or group")
    places = {
        role: [i for i, column in enumerate(columns) if column.role == role and i not in labels] for role in _WORDS
    }

    def number(row: Row, index: int) -> float:
        role, *_, unit = columns[index]
        return table.optional(row.cells[index], row, f"the {role}") * _UNITS.get(str(role), {unit: 1.0})[unit]

    def clock(row: Row, index: int) -> float:
        """From the nearest period or frequency on the left."""
        clocks = places["period"] or places["frequency"]
        value = number(row, max((i for i in clocks if i < index), default=clocks[0]))
        return value if places["period"] or not value else 1 / value

    found, fallback = (
        [],
        cache(
            lambda argument: _unlabelled(
                table, *({"wave": (wave, _WAVES), "velocity": (velocity, _VELOCITIES)}[argument]), argument
            )
        ),
    )
    for index in places["value"]:
        own, error = columns[index], _error_column(columns, places, index)
        for row in rows:
            if np.isnan(value := number(row, index)):
                continue
            said = [_MEANING[row.cells[i].lower()] for i in labels]
            sigma = np.nan if error is None else number(row, error) * (value if columns[error].unit == "%" else 1)
            kinds = (
                own.wave or _only(said, _WAVES) or fallback("wave"),
                own.velocity or _only(said, _VELOCITIES) or fallback("velocity"),
            )
            overtone = number(row, places["overtone"][0]) if places["overtone"] else 0
            found.append((kinds[0], clock(row, index), value, sigma or np.nan, kinds[1], overtone))
    if len({columns[index][1:3] for index in places["value"]}) < len(places["value"]):
        raise table.error("two columns give the same velocity: say which is which with `columns`")
    return found


def _error_column(columns: list[_Column], places: dict[str, list[int]], index: int) -> int | None:
    """That of the errors whose words agree with a velocity's: the next one on its right, or the only one."""
    own = columns[index]
    fitting = [
        i
        for i in places["sigma"]
        if columns[i].wave in (None, own.wave) and columns[i].velocity in (None, own.velocity)
    ]
    following = min((i for i in places["value"] if i > index), default=len(columns))
    named = [i for i in fitting if any(columns[i][1:3])] or [i for i in fitting if index < i < following]
    return next((i for i in named if i > index), (named or fitting if len(fitting) == 1 else [None])[0])


def read_dispersion(
    path: FilePath | Table,
    wave: str | None = None,
    velocity: str | None = None,
    *,
    columns: str | Sequence[str] | None = None,
) -> DispersionCurves:
    """Read Love and Rayleigh velocities from SURF96, a table with named columns, or plain columns.

    Args:
        path: the file.
        wave: love or rayleigh, where the file does not say.
        velocity: phase or group, likewise.
        columns: names in place of any header, such as "frequency_mhz,love_phase,rayleigh_phase".

    Returns:
        The measurements, in s and km/s.
    """
    if wave not in (None, *_WAVES) or velocity not in (None, *_VELOCITIES):
        raise ValueError("`wave` must be love or rayleigh, and `velocity` phase or group")
    table = Table.of(path)
    if columns and not stated_columns(columns):
        raise ValueError("`columns` must name a period or a frequency, and a velocity")
    if is_surf96(table):
        found = _surf96(table)
    elif columns:
        found = _tabled(table, stated_columns(columns), _number_rows(table), wave, velocity)
    elif header := curve_header(table):
        headings, rows = table.with_units(header)
        found = _tabled(table, headings, [row for row in rows if not table.is_words(row)], wave, velocity)
    else:
        found = _tabled(table, *_plain(table), wave, velocity)
    phases = {(*row[:3], row[5]) for row in found if row[4] == "phase"}
    if (groups := {(*row[:3], row[5]) for row in found if row[4] == "group"}) and groups <= phases and len(groups) > 2:
        table.assume("the group velocities only repeat the phase velocities, and are left out")
        found = [row for row in found if row[4] == "phase"]
    if not found:
        raise table.error("there is no velocity in this file")
    waves, period, value, sigma, kinds, overtone = map(np.array, zip(*found, strict=True))
    for argument, given, read in (("wave", wave, waves), ("velocity", velocity, kinds)):
        if given and (read != given).any():
            raise table.error(f"`{argument}` is {given}, and the file says {read[read != given][0]}")
    if value.min() > 50:
        table.assume("the velocities are taken to be in m/s")
        value, sigma = value / 1e3, sigma / 1e3
    try:
        return DispersionCurves(waves, period, value, sigma, kinds, overtone)
    except ValueError as error:
        raise table.error(str(error)) from error
