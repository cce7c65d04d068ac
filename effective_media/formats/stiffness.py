"""Stiffness files: a 6×6 matrix or one triangle of it, or rows of `i j Cij`."""

import itertools
import re
from typing import Literal

import numpy as np

from effective_media.formats.text import Row, Table, unit_name
from effective_media.tensors import Elastic, Stiffness
from randfield.staging import FilePath, staged

_GPA = {"GPa": 1.0, "MPa": 1e-3, "Mbar": 100.0, "kbar": 0.1, "Pa": 1e-9}
_SQUARED_SPEED = {"km2/s2": 1.0, "m2/s2": 1e-6}
# The range of the largest constant in which a file can only be in this unit.
_BY_SIZE = {"GPa": (13, 1500), "MPa": (1.3e4, 1.5e6), "Pa": (1e9, 1.5e12)}
_ORTHORHOMBIC = [*((i, i) for i in range(6)), (0, 1), (0, 2), (1, 2)]
_NORMALISED = re.compile(r"density[- ]normali[sz]ed|\bk?m\^?2 ?/ ?s\^?2|\(k?m/s\)\^?2|\baij\b", re.IGNORECASE)
_NAMED = re.compile(r"\bc_?([1-6])_?([1-6])[\s=:;,\"]+([+-]?[\d.]+(?:,\d+)?(?:[ed][+-]?\d+)?)", re.IGNORECASE)


Frame = Literal["ned", "nwu", "enu"]
# Each frame's axes, and for each Voigt component its index and sign in ours. Every one is its own inverse.
_FRAMES = {
    "ned": ("x north, y east, z down", [0, 1, 2, 3, 4, 5], [1, 1, 1, 1, 1, 1]),
    "nwu": ("x north, y west, z up", [0, 1, 2, 3, 4, 5], [1, 1, 1, 1, -1, -1]),
    "enu": ("x east, y north, z up", [1, 0, 2, 4, 3, 5], [1, 1, 1, -1, -1, 1]),
}


def _turned(matrix: np.ndarray, frame: str) -> np.ndarray:
    """Voigt matrices in another frame, from ours, or the reverse."""
    if frame not in _FRAMES:
        raise ValueError(f"frame = {frame!r} must be one of {', '.join(_FRAMES)}")
    _, order, sign = _FRAMES[frame]
    return matrix[..., order, :][..., order] * np.outer(sign, sign)


def read_stiffness(
    path: FilePath, density: float | None = None, *, units: str | None = None, frame: Frame | None = None
) -> Stiffness:
    """Read one tensor from a plain matrix, MSAT, Ematrix, MTEX or VPSC file.

    `density` in g/cm³ replaces the file's; with neither, the tensor has none. `units` is needed only where neither
    the header nor the size of the values settles it: GPa, MPa, Mbar, kbar or Pa, or m2/s2 or km2/s2 for a
    density-normalised tensor. The numbers are taken as they stand, unless `frame` says that their axes are other than
    north, east and down: "nwu" for MSAT's north, west and up, or "enu".
    """
    table = Table(path)
    matrix, first, listed_density = _indexed(table) or _block(table)
    if density is None and (found := listed_density or _labelled_density(table)) is not None:
        density = found / 1000 if found > 100 else found
    for triangle in (np.triu(matrix), np.tril(matrix)):
        if np.array_equal(matrix, triangle):
            matrix = triangle + triangle.T - np.diag(np.diag(triangle))
    scale = _stated_scale(table, units, density) if units else _inferred_scale(table, first, np.abs(matrix).max())
    if frame is None and _FRAMES["nwu"][0] in table.text and not np.allclose(_turned(matrix, "nwu"), matrix):
        table.assume("its axes are north, west and up, and are read as they stand: `frame` nwu turns them to ours")
    try:
        return Stiffness(scale * _turned(matrix, frame or "ned"), density)
    except ValueError as error:
        raise table.error(str(error), first) from error


def _indexed(table: Table) -> tuple[np.ndarray, Row, float | None] | None:
    """Rows of `i j Cij` or `C11 = value`. Indices outside 1 to 6 give the density."""
    entries: list[tuple[Row, int, int, float]] = []
    damaged = []
    for row in (row for row in table.rows if not row.is_comment):
        values, _ = table.numbers(row)
        if len(values) == 3 and all(index in range(10) for index in values[:2]):
            entries.append((row, int(values[0]), int(values[1]), values[2]))
        elif values:
            damaged.append(row)
        else:
            entries += [
                (row, int(i), int(j), table.required(x, row, f"C{i}{j}")) for i, j, x in _NAMED.findall(row.text)
            ]
    if len(entries) < max(2, len(damaged)):
        return None
    for row in damaged:
        if row.line > entries[0][0].line and table.numbers(row)[0][0] in range(10):
            raise table.error(f"expected `i j Cij`, and found {row.text.strip()[:40]!r}", row)
    matrix, density = np.full((6, 6), np.nan), None
    for row, i, j, value in entries:
        if i == j and not 1 <= i <= 6:
            density = value
        elif not (1 <= i <= 6 and 1 <= j <= 6):
            raise table.error(f"there is no constant C{i}{j}", row)
        elif np.isfinite(matrix[i - 1, j - 1]) and matrix[i - 1, j - 1] != value:
            raise table.error(f"C{i}{j} is given twice, with different values", row)
        else:
            matrix[i - 1, j - 1] = value
    matrix = np.where(np.isnan(matrix), matrix.T, matrix)
    if missing := [f"{i + 1}{j + 1}" for i, j in _ORTHORHOMBIC if np.isnan(matrix[i, j])]:
        raise table.error(f"C{', C'.join(missing)} not given: list all nine orthorhombic constants, zeros too")
    return np.nan_to_num(matrix), entries[0][0], density


def _is_cell(values: list[float]) -> bool:
    """Whether six numbers are a unit cell's sides and angles."""
    return len(values) == 6 and all(60 <= angle <= 130 for angle in values[3:])


def _matrix_row(table: Table, row: Row) -> list[float]:
    """The numbers of a row, after any label such as `C1j` or a row number."""
    values, rest = table.numbers(row)
    if not values and rest and len(rest[0]) <= 4:
        values, rest = table.numbers(Row(row.line, row.text, rest[1:]))
        return [] if rest else values
    labelled = len(values) == 7 and (values[0] in range(7) or values[0] in (11, 22, 33, 23, 13, 12))
    return values[1:] if labelled else values


def _block(table: Table) -> tuple[np.ndarray, Row, None]:
    """Six rows in a run that are the whole matrix or one triangle."""
    labels = ([1, 2, 3, 4, 5, 6], [0, 1, 2, 3, 4, 5], [11, 22, 33, 23, 13, 12])
    rows = [(row, _matrix_row(table, row)) for row in table.rows if not row.is_comment]
    rows = [(row, [] if values in labels or _is_cell(values) else values) for row, values in rows]
    shapes = {(6,) * 6: np.ones((6, 6)), (6, 5, 4, 3, 2, 1): np.tri(6).T, (1, 2, 3, 4, 5, 6): np.tri(6)}
    blocks = []
    for start in range(len(rows) - 5):
        window = [values for _, values in rows[start : start + 6]]
        if (shape := tuple(map(len, window))) in shapes:
            matrix = np.zeros((6, 6))
            matrix[shapes[shape] == 1] = list(itertools.chain(*window))
            blocks.append((matrix, rows[start][0]))
    if not blocks:
        raise _no_block(table, rows)
    # VPSC files go on with slip systems, which are also rows of six numbers.
    tensors = [
        (m, row)
        for m, row in blocks
        if np.diag(m).min() > 0 and any(np.allclose(m, form) for form in (m.T, np.triu(m), np.tril(m)))
    ]
    if len(tensors) > 1:
        raise table.error("a second tensor starts here: keep one in a file", tensors[1][1])
    return *(tensors or blocks)[0], None


def _no_block(table: Table, rows: list[tuple[Row, list[float]]]) -> ValueError:
    start = next((index for index, (_, values) in enumerate(rows) if len(values) == 6), None)
    if start is None:
        return table.error("found no 6×6 matrix, and no rows of `i j Cij`")
    for row, values in rows[max(0, start - 1) : start + 6]:
        if len(values) != 6 and (values or row.line > rows[start][0].line):
            return table.error(f"expected a row of six numbers, and found {row.text.strip()[:60]!r}", row)
    return table.error("the matrix that starts here has fewer than six rows", rows[start][0])


def _labelled_density(table: Table) -> float | None:
    """A number after the word density, on its line or alone on the next."""
    for row, below in zip(table.rows, [*table.rows[1:], None], strict=True):
        label = re.search(r"\b(?:density|rho)\b(.*)", row.text, re.IGNORECASE)
        if label and not _NORMALISED.search(row.text):
            rest = re.sub(r"c?m\^?-?3", "", label[1], flags=re.IGNORECASE)
            if number := re.match(
                r"[\s=:;,\"()\[\]/]*(?:(?:in|kg|g|cc)[\s=:;,\"()\[\]/]*)*(\d+(?:[.,]\d+)?(?:[ed][+-]?\d+)?)",
                rest,
                re.IGNORECASE,
            ):
                return table.number(number[1], row)
            if below and len(values := table.numbers(below)[0]) == 1:
                return values[0]
    return None


def _stated_scale(table: Table, units: str, density: float | None) -> float:
    scales = {unit_name(name): (name, scale) for name, scale in (_GPA | _SQUARED_SPEED).items()}
    if unit_name(units) not in scales:
        raise ValueError(f"units = {units!r} must be one of {', '.join(_GPA | _SQUARED_SPEED)}")
    name, scale = scales[unit_name(units)]
    if name in _GPA:
        return scale
    if density is None:
        raise table.error("a density-normalised tensor needs its density: give `density`")
    return scale * density


def _inferred_scale(table: Table, first: Row, largest: float) -> float:
    """GPa for each unit of the file, from its header if that is plausible, else from the size of the values."""
    header = "\n".join(row.text for row in table.rows if row.line <= first.line)
    if _NORMALISED.search(header) or re.search(r"\bcompliance", header, re.IGNORECASE):
        raise table.error(
            "the header says that this is a compliance or a density-normalised tensor, not a stiffness: for the "
            "second give `units` m2/s2 or km2/s2, and `density`"
        )
    # A unit that follows a number of its own is a pressure, as in "measured at 3 GPa".
    words = re.sub(r"(?<![\w.])\d{1,3}(?:[.,]\d+)?\s*(?:[GM]?Pa|[Mk]bar)\b", "", header, flags=re.IGNORECASE)
    named = [unit for unit in _GPA if re.search(rf"(?<![a-z]){unit}\b", words, re.IGNORECASE)]
    plausible = [unit for unit in named if 0.5 <= largest * _GPA[unit] <= 1500]
    if len(plausible) == 1:
        return _GPA[plausible[0]]
    if named:
        raise table.error(
            f"the header says {' and '.join(named)}, and the largest constant is {largest:g}: give `units`"
        )
    sized = [unit for unit, (low, high) in _BY_SIZE.items() if low <= largest < high]
    if (
        not sized
        and largest < 13
        and any(_is_cell(table.numbers(row)[0]) for row in table.rows if row.line < first.line)
    ):
        sized = ["Mbar"]  # an Ematrix file
    if not sized:
        guess = "it looks density-normalised (m2/s2)" if 1.5e6 <= largest < 1e9 else "the unit cannot be told"
        raise table.error(f"the largest constant is {largest:g}, so {guess}: give `units`")
    table.assume(f"no unit is stated; read as {sized[0]}, from the size of the values")
    return _GPA[sized[0]]


def write_msat(
    path: FilePath, tensor: Elastic, comment: str = "", *, frame: Frame = "nwu", force: bool = False
) -> None:
    """Write the 21 constants in GPa, and the density in kg/m³ if it is known, for MSAT's MS_load.

    The tensor is turned into MSAT's axes, which are north, west and up. `frame="ned"` keeps ours.
    """
    matrix = _turned(np.asarray(tensor), frame)
    lines = [f"% Stiffness in GPa; {_FRAMES[frame][0]}"]
    lines += [f"{i + 1} {j + 1} {matrix[i, j]:z.12g}" for i, j in zip(*np.triu_indices(6), strict=True)]
    if tensor.density is not None:
        lines.append(f"7 7 {1000 * float(tensor.density):.12g} % density, kg/m3")
    # The comment comes last, where its words cannot be taken for the file's units.
    lines += [f"% {line}" for line in comment.splitlines()]
    with staged(path, force) as temporary:
        temporary.write_text("\n".join(lines) + "\n", encoding="ascii", errors="backslashreplace")
