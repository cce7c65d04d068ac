"""Tensors written as a matrix: whole or one triangle, labelled or bare, or pasted from NumPy or MATLAB."""

import itertools
import re

import numpy as np

from effective_media.formats.stiffness.found import Found, component, in_voigt_order, order_of, stated_order, whole
from effective_media.formats.table import Row, Table

_SHAPES = {(6,) * 6: np.ones((6, 6)), (6, 5, 4, 3, 2, 1): np.tri(6).T, (1, 2, 3, 4, 5, 6): np.tri(6)}
_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][+-]?\d+)?"
_CAPTION_LINES = 40


def is_cell(values: list[float]) -> bool:
    """Whether six numbers are a unit cell's sides and angles. A row of stiffness has no such three shear terms."""
    return (
        len(values) == 6
        and all(60 <= angle <= 130 for angle in values[3:])
        and (90 in values[3:] or len({*values[3:]}) == 1)
    )


def _entries(table: Table, row: Row) -> tuple[str, list[float]]:
    """The label of a row, if it has one, and its numbers."""
    cells = row.filled
    if cells and (order_of(cells[-6:]) or cells[-6:] in (list("123456"), list("012345"))) and len(cells) <= 8:
        return "", []  # the labels of the columns
    values, rest = table.numbers(row)
    if not values and rest and (len(rest[0]) <= 4 or component(rest[0]) is not None):
        values, more = table.numbers(Row(row.line, row.text, rest[1:]))
        return rest[0], [] if more else values
    return "", [] if is_cell(values) else values


def _is_tensor(matrix: np.ndarray) -> bool:
    full = whole(matrix)
    return bool(np.diag(full).min() > 0 and np.abs(full - full.T).max() < 0.05 * np.abs(full).max())


def blocks(table: Table, after: int = 0) -> list[Found]:
    """Every run of six rows below a line that has the shape of a matrix or a triangle."""
    rows = [row for row in table.rows[:5000] if row.line > after and not row.is_comment and re.search(r"\w", row.text)]
    entries, found, start, last = [_entries(table, row) for row in rows], [], 0, after
    while start < len(rows) - 5:
        labels, window = map(list, zip(*entries[start : start + 6], strict=True))
        firsts = [f"{values[0]:g}" if values else "" for values in window]
        if (
            not any(labels)
            and (order_of(firsts) or firsts in (list("123456"), list("012345")))
            and tuple(len(v) - 1 for v in window) in _SHAPES
        ):
            labels, window = firsts, [values[1:] for values in window]
        if (shape := tuple(map(len, window))) not in _SHAPES:
            start += 1
            continue
        matrix = np.zeros((6, 6))
        matrix[_SHAPES[shape] == 1] = list(itertools.chain(*window))
        above = [line for number, line in table.lines if last < number < rows[start].line]
        found.append(_arranged(matrix, order_of(labels), "\n".join(above[-_CAPTION_LINES:]), rows[start]))
        if _is_tensor(found[-1].matrix):
            start, last = start + 5, rows[start + 5].line
        start += 1
    return found


def _arranged(matrix: np.ndarray, rows: list[int] | None, caption: str, first: Row | None) -> Found:
    """With the order that the labels give, and MATLAB's common factor."""
    columns = stated_order(caption) or rows
    if columns:
        matrix = in_voigt_order(matrix, rows or columns, columns)
    if factor := re.search(r"^\s*(1\.0+e[+-]\d+)\s*\*\s*$", caption, re.MULTILINE):
        matrix, caption = matrix * float(factor[1]), caption.replace(factor[0], "")
    return Found(whole(matrix), caption, first, labelled=bool(columns))


def tensors(table: Table) -> list[Found]:
    """The blocks that could be a tensor, and any 36 numbers in brackets."""
    found = [block for block in blocks(table) if _is_tensor(block.matrix)]
    if found or len(table.text) > 100_000:
        return found
    last = 0
    for match in re.finditer(rf"[\[{{(](?:[\s,;\[\]{{}}()]|\.\.\.|{_NUMBER}(?![\d.]))++", table.text):
        numbers = [float(number.lower().replace("d", "e")) for number in re.findall(_NUMBER, match[0])]
        if len(numbers) == 36:
            after = table.text[match.end() :].partition("\n")[0]
            caption = table.text[last : match.start()] + " " + after
            matrix = np.reshape(numbers, (6, 6))
            if factor := re.match(rf"\s*\.?([*/])\s*({_NUMBER})(?![\d^*])", after):
                matrix, caption = (
                    matrix * float(factor[2]) ** (1 if factor[1] == "*" else -1),
                    caption.replace(factor[0], ""),
                )
            elif factor := re.search(rf"({_NUMBER})\s*\*\s*[\w.]*$", caption.removesuffix(" " + after)):
                matrix, caption = matrix * float(factor[1]), caption.replace(factor[0], "")
            found.append(_arranged(matrix, None, caption, None))
            last = match.end()
    return found


def nearly_one(table: Table) -> bool:
    """Whether the file has about six rows of six numbers, and little else."""
    counts = [len(values) for row in table.rows[:200] if (values := _entries(table, row)[1])]
    return counts.count(6) >= 4 and len(counts) <= 9


def fault(table: Table) -> ValueError:
    """Why no matrix was found."""
    rows = [(row, _entries(table, row)[1]) for row in table.rows[:5000] if not row.is_comment]
    start = next((index for index, (_, values) in enumerate(rows) if len(values) == 6), None)
    if start is None:
        return table.error("found no 6×6 matrix, and no named constants such as C11")
    for row, values in rows[max(0, start - 1) : start + 6]:
        if len(values) != 6 and (values or row.line > rows[start][0].line):
            return table.error(f"expected a row of six numbers, and found {row.text.strip()[:60]!r}", row)
    return table.error("the matrix that starts here has fewer than six rows", rows[start][0])
