"""EBSD maps: Oxford's .ctf and EDAX's .ang."""

import re
from collections.abc import Sequence

import numpy as np

from effective_media.elasticity.orientations import Orientations, Phase
from effective_media.formats.table import Row, Table

_CTF_COLUMNS = ("euler1", "euler2", "euler3", "x", "y", "phase")


def is_ctf(table: Table) -> bool:
    """Whether the file opens as Oxford's do, or has their line of columns."""
    columns = re.search(r"^\W*phase\W+x\W+y\W+bands\b", table.text[:20_000], re.IGNORECASE | re.MULTILINE)
    return bool(columns or re.match(r"\W*channel text file", table.text, re.IGNORECASE))


def is_ang(table: Table) -> bool:
    """Whether the comments have EDAX's keywords."""
    marks = r"^\s*#\s*(tem_pixperum|x-star|latticeconstants|grid:\s*(sqr|hex)grid)"
    return bool(re.search(marks, table.text[:20_000], re.IGNORECASE | re.MULTILINE))


def _cells(line: str) -> list[str]:
    """Decimal commas are told from commas between cells by the white space or semicolons beside them."""
    line = line.replace('"', "").strip()
    return (
        line.replace(",", ".").replace(";", " ").split() if re.search(r"[^\s,][\s;]+[^\s,]", line) else line.split(",")
    )


def _numbers(table: Table, lines: Sequence[tuple[int, str]], columns: Sequence[int]) -> np.ndarray:
    """Some columns of every line. A map may have a million, so they are not made into rows unless one is wrong."""
    lines = [(number, line) for number, line in lines if line.lstrip()[0] != "#" and line.strip(" \t,;")]
    if not lines:
        raise table.error("there are no points")
    values, width = np.empty((len(lines), len(columns))), len(_cells(lines[0][1]))
    for row, (number, line) in zip(values, lines, strict=True):
        cells = _cells(line)
        try:
            if len(cells) < width:
                raise IndexError
            row[:] = [float(cells[column]) for column in columns]
        except (ValueError, IndexError):
            raise table.error("this is not a whole row of numbers", Row(number, line, cells)) from None
    return values


def _cell(table: Table, numbers: list[str], x_along_a: bool) -> np.ndarray | None:
    """The edges a, b, c as rows: with x along a and z along c*, or else with x along a* and z along c."""
    try:
        a, b, c, alpha, beta, gamma = (float(number.replace(",", ".")) for number in numbers)
    except ValueError:
        raise table.error(f"a phase's cell, {' '.join(numbers)}, is not three lengths and three angles") from None
    cosines = np.cos(np.radians([[0, gamma, beta], [gamma, 0, alpha], [beta, alpha, 0]]))
    if not (min(a, b, c) > 0 and np.linalg.eigvalsh(cosines)[0] > 0):
        return None
    gram = cosines * np.outer([a, b, c], [a, b, c])
    return np.linalg.cholesky(gram) if x_along_a else np.linalg.cholesky(gram[::-1, ::-1])[::-1, ::-1]


def _indexed(table: Table, values: np.ndarray, keep: np.ndarray, phases: dict[int, Phase]) -> Orientations:
    """From columns of three angles in degrees, x, y and the phase."""
    keep = keep & np.isfinite(values).all(axis=1)
    if not keep.any():
        raise table.error("no point is indexed")
    angles, positions, phase = values[keep, :3], values[keep, 3:5], values[keep, 5]
    if np.abs(angles).max() > 360.1 or np.abs(angles[:, 1]).max() > 180.1:
        raise table.error("the Euler angles are out of range for this format's unit")
    if phases and (unknown := set(np.unique(phase).tolist()) - set(phases)):
        raise table.error(f"points have the phase {min(unknown):g}, which the header does not list")
    return Orientations.from_euler(
        angles, phase=phase, phases=phases, positions=positions, unindexed=int((~keep).sum())
    )


def read_ctf(table: Table) -> Orientations:
    """Angles are in degrees, and phase 0 is unindexed."""
    phases, settings = dict[int, Phase](), {}
    for place, (_, line) in enumerate(table.lines[:1000]):
        words = re.split(r"[\s,;]+", line.replace('"', "").strip().lower())
        if set(_CTF_COLUMNS) <= set(words):
            values = _numbers(table, table.lines[place + 1 :], [words.index(name) for name in _CTF_COLUMNS])
            break
        if cell := re.match(
            r'[\s"]*((?:[\d.,]+;){2}[\d.,]+?)[\s",;]+((?:[\d.,]+;){2}[\d.]+(?:,\d+)?)[\s",;]+([^\t]*)', line
        ):
            name = re.split(r'"?[\s,;]+\d+[\s,;]+\d+(?:[\s,;]|$)', cell[3])[0].strip()
            phases[len(phases) + 1] = Phase(name, _cell(table, f"{cell[1]};{cell[2]}".split(";"), x_along_a=False))
        elif len(words) > 1:
            settings[words[0]] = words[1]
    else:
        raise table.error("found no line that names the columns Phase, X, Y and Euler1 to Euler3")
    if settings.get("phases", str(len(phases))) != str(len(phases)):
        raise table.error(f"the header announces {settings['phases']} phases, and describes {len(phases)}")
    if any(settings.get(f"acqe{i}", "0").strip("0.") for i in (1, 2, 3)):
        table.assume("the header's AcqE angles, which tilt the surface, are not applied")
    sides = [settings.get(name, "") for name in ("xcells", "ycells")]
    if all(side.isdigit() for side in sides) and len(values) < int(sides[0]) * int(sides[1]):
        table.assume(f"there are {len(values)} points, of the {' × '.join(sides)} that the header announces")
    return _indexed(table, values, values[:, 5] != 0, phases)


def read_ang(table: Table) -> Orientations:
    """Angles are in radians. A point is unindexed if its confidence is negative or its angles are 4π."""
    comments = (line.lstrip("# \t") for _, line in table.lines[:20_000] if line.lstrip().startswith("#"))
    phases, number, name = dict[int, Phase](), 0, ""
    for words in filter(None, map(str.split, comments)):
        key = words[0].lower().rstrip(":")
        if key == "phase" and words[1:] and words[1].isdigit():
            number = int(words[1])
        elif key == "materialname":
            name = " ".join(words[1:])
        elif key == "latticeconstants":
            phases[number or len(phases) + 1] = Phase(name, _cell(table, words[1:7], x_along_a=True))
            number, name = 0, ""
    values = _numbers(table, table.lines, (0, 1, 2, 3, 4, 7, 6))
    keep = (values[:, 6] >= 0) & ~(np.abs(values[:, :3] - 4 * np.pi) < 1e-2).any(axis=1)
    if len(phases) > 1:
        keep &= values[:, 5] > 0
    else:  # the one phase is numbered 0 or 1
        keep, values[:, 5] = keep & (values[:, 5] >= 0), next(iter(phases), 1)
    values[:, :3] = np.degrees(values[:, :3])
    return _indexed(table, values[:, :6], keep, phases)
