"""A text file as rows of cells, and the matching of a header to its columns. Every text format reads through this."""

import csv
import re
import statistics
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

from effective_media.formats.text import FormatError, read_text, readings
from randfield import Assumed
from randfield.internal import DENSITIES, LENGTHS, SPEEDS, FilePath, unit_name

Heading = tuple[str, str]  # a name in lower case, and a unit or ""
_DELIMITERS = (";", "\t", "|", ",", None)
# What a spreadsheet leaves in a cell that it could not compute. It is a missing value, and no comment.
_FAILED = r"#(?:N/A|NV|REF!|BEZUG!|DIV/0!|VALUE!|WERT!|NUM!|NULL!|NAME\?)"
_COMMENT = re.compile(rf"(?!{_FAILED})(?:[#%!]|//)", re.IGNORECASE)
_TRAILING_COMMENT = re.compile(rf"\s+(?!{_FAILED})#.*", re.IGNORECASE)
MISSING = re.compile(rf"|-?nan|na|n/a|null|none|--?|\*+|{_FAILED}", re.IGNORECASE)
_UNIT_WORDS = {*LENGTHS, *SPEEDS, *DENSITIES, "usft", "usm", "s", "hz", "deg", "degrees"}
_HEADER_REACH = 400  # lines


def _split(line: str, delimiter: str | None) -> list[str]:
    line = _TRAILING_COMMENT.sub("", line) if "#" in line and not _COMMENT.match(line.lstrip()) else line
    if delimiter is None or delimiter not in line:
        cells = line.split() if delimiter is None else [line]
    elif '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    cells = [cell.strip().strip("\"'").strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_comment(line: str) -> bool:
    return _COMMENT.match(line.lstrip("\"' \t")) is not None


def _numeric(cells: list[str]) -> list[str]:
    return [cell for cell in cells if readings(cell.removesuffix("%").strip())]


def _is_data(cells: list[str]) -> bool:
    return 0 < sum(map(bool, cells)) <= 2 * len(_numeric(cells))


@dataclass(frozen=True)
class Row:
    """A line that is not empty."""

    line: int
    text: str
    cells: list[str]

    @property
    def is_comment(self) -> bool:
        """Whether the line opens with a comment sign."""
        return _is_comment(self.text)

    @property
    def filled(self) -> list[str]:
        """The cells that are not empty."""
        return [cell for cell in self.cells if cell]


class Table:
    """The delimiter and the decimal mark are those of the rows of numbers: titles and comments have no say."""

    def __init__(self, path: FilePath) -> None:
        self.path, self.text = path, read_text(path)
        self.lines = [(number, line) for number, line in enumerate(self.text.split("\n"), 1) if line.strip()]

    @classmethod
    def of(cls, source: "FilePath | Table") -> "Table":
        """The table of a file, unless it is parsed already."""
        return source if isinstance(source, Table) else cls(source)

    @cached_property
    def delimiter(self) -> str | None:
        """What separates the cells; None for white space."""
        lines = [line for _, line in self.lines if not _is_comment(line)]
        sample = lines[:: 1 + len(lines) // 200]

        def score(delimiter: str | None) -> float:
            rows = [_split(line, delimiter) for line in sample]
            data = [row for row in rows if _is_data(row)]
            return sum(sum(map(str.isdigit, "".join(_numeric(row)))) for row in data or rows) * (1 if data else 1e-6)

        return max((mark for mark in _DELIMITERS if mark is None or any(mark in line for line in sample)), key=score)

    @cached_property
    def rows(self) -> list[Row]:
        """Every line that has a cell."""
        rows = (Row(number, line, _split(line, self.delimiter)) for number, line in self.lines)
        return [row for row in rows if row.cells]

    @cached_property
    def _sample(self) -> list[Row]:
        """The first rows of data."""
        rows = [row for row in self.rows[:2000] if not row.is_comment]
        return [row for row in rows if _is_data(row.cells)] or [row for row in rows if _numeric(row.cells)]

    @cached_property
    def width(self) -> int:
        """The usual number of filled cells in a row of data."""
        return max(statistics.multimode(len(row.filled) for row in self._sample), default=0)

    @cached_property
    def _marks(self) -> set[str]:
        rows = [row for row in self._sample if len(row.filled) in (self.width, len(_numeric(row.cells)))]
        cells = [cell.removesuffix("%").strip() for row in rows for cell in row.cells]
        marks = {mark for found in map(readings, cells) if len(found) == 1 for mark in found}
        return marks or {"," if self.delimiter == ";" and not re.search(r"\d\.\d", " ".join(cells)) else "."}

    def matches(self, headings: list[Heading]) -> bool:
        """Whether there are as many names as the data have columns, as there seldom are words in a title."""
        most = max((self._fields(row) for row in self._sample), default=0)
        return self.width <= len(headings) and sum(bool(name) for name, _ in headings) <= most

    def _fields(self, row: Row) -> int:
        return max(len(row.cells), row.text.count(self.delimiter) + 1 if self.delimiter else 0)

    def error(self, cause: str, row: Row | None = None) -> FormatError:
        """An error that says where."""
        return FormatError(f"{self.path}{f', line {row.line}' if row else ''}: {cause}")

    def assume(self, what: str) -> None:
        """Tell the user what was inferred."""
        warnings.warn(f"{self.path}: {what}", Assumed, stacklevel=3)

    def number(self, cell: str, row: Row) -> float | None:
        """A cell's value, or None if it is not a number."""
        found = readings(cell)
        values = {value for mark, value in found.items() if len(found) == 1 or mark in self._marks}
        if len(values) > 1:
            raise self.error(f"{cell!r} is ambiguous, as the file has both decimal points and decimal commas", row)
        return values.pop() if values else None

    def required(self, cell: str, row: Row, name: str) -> float:
        """A cell's value, or an error."""
        value = self.number(cell, row)
        if value is None:
            raise self.error(f"{name} is {f'{cell[:40]!r}, not a number' if cell else 'missing'}", row)
        return value

    def optional(self, cell: str, row: Row, name: str) -> float:
        """A cell's value, NaN if it is marked as missing, or an error."""
        return float("nan") if MISSING.fullmatch(cell) else self.required(cell, row, name)

    def numbers(self, row: Row) -> tuple[list[float], list[str]]:
        """The numbers that a row opens with, empty cells aside, and the cells after them that are no comment."""
        values: list[float] = []
        for cell in row.filled:
            value = self.number(re.split(r"[%!#]", cell)[0].strip(), row)
            if value is None:
                return values, [] if _COMMENT.match(cell) else row.filled[len(values) :]
            values.append(value)
            if re.search(r"[%!#]", cell):
                break
        return values, []

    def is_words(self, row: Row) -> bool:
        """Whether a row has no number in it and does not try to: a title, a row of units or a label."""
        return not _numeric(row.cells) and not re.match(rf"\s*(?:[\d.]|{_FAILED})", row.text, re.IGNORECASE)

    def headings(self, row: Row) -> list[Heading]:
        """A row read as column names. It need not share the data's delimiter."""
        text = re.sub(
            r"^\s*\"?(?:[#%!]+|//)? *(?:columns\b[ :=]*)?" if row.is_comment else r"^\s*columns\b[\s:=]*",
            "",
            row.text,
            flags=re.I,
        )
        words: list[str] = []
        for word in re.findall(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?", _TRAILING_COMMENT.sub("", text)):
            if words and unit_name(word) in _UNIT_WORDS and not re.search(r"[(\[]", words[-1]) and word.islower():
                words[-1] += f"({word})"
            else:
                words.append(word.rstrip(",;"))
        ways = [_split(text, mark) for mark in (self.delimiter, *_DELIMITERS) if mark and mark in text]
        if not (self.delimiter and self.delimiter in text):
            ways = [words, *ways, re.split(r"\s{2,}", text.strip())]
            ways.sort(key=lambda cells: sum(map(bool, cells)) != self.width)
        parts = (re.fullmatch(r"([^(\[]*)[(\[]?([^)\]]*).*", cell.lower(), re.DOTALL) for cell in ways[0])
        return [(re.sub(r"[\s_,/-]+", "_", part[1].strip("\"' ")), unit_name(part[2])) for part in parts if part]

    def header(self, fits: Callable[[list[Heading]], bool]) -> Row | None:
        """The line that names the columns: of those that fit, the nearest above the data."""
        found = None
        for row in self.rows[:_HEADER_REACH]:
            if not row.is_comment and _is_data(row.cells):
                if found and len(row.filled) >= self.width:
                    break
            elif fits(headings := self.headings(row)):
                # A remark below the header may use the same words, but seldom has one for each column.
                keep = found and self.matches(self.headings(found)) and not self.matches(headings)
                found = found if keep else row
        return found

    def with_units(self, header: Row) -> tuple[list[Heading], list[Row]]:
        """The headings, and the rows below with a cell for each. A first row of words holds units."""
        headings = self.headings(header)
        below = [row for row in self.rows if row.line > header.line and row.cells != header.cells]
        named = [heading for heading in headings if heading[0]]
        # Tabs that line the columns up come in runs, and then stand for no empty cell.
        aligned = self.delimiter == "\t" and len(named) == self.width
        if aligned and any(
            row.cells[i]
            for row in self._sample
            for i in range(len(row.cells))
            if i >= len(headings) or not headings[i][0]
        ):
            headings, below = named, [Row(row.line, row.text, row.filled) for row in below]
        if below and self.is_words(below[0]):
            units = [unit or name for name, unit in self.headings(below[0])] if below[0].is_comment else below[0].cells
            units = [unit_name(unit) for unit in units]
            telling = set(units) & _UNIT_WORDS or (len(units) > 1 and not below[0].is_comment)
            if telling and len(units) <= len(headings):
                units += [""] * (len(headings) - len(units))
                headings = [(name, own or unit) for (name, own), unit in zip(headings, units, strict=True)]
                below = below[1:]
        if below and re.fullmatch(r"(grand )?total|sum|mean|average", below[-1].cells[0], re.IGNORECASE):
            below = below[:-1]  # a spreadsheet's last line
        return headings, list(self._records(header, len(headings), [row for row in below if not row.is_comment]))

    def _records(self, header: Row, named: int, rows: list[Row]) -> Iterator[Row]:
        fields = self._fields
        width = max(named, fields(header) if self.delimiter else 0)  # columns at the end may have no name
        data = [row for row in rows if not self.is_words(row)]
        # With white space, or where no row is whole, a short row does not show which of its cells is missing.
        short = [row for row in data if fields(row) < named]
        if short and (self.delimiter is None or len(short) == len(data)):
            raise self.error(f"there are {fields(short[0])} cells, and {named} names on line {header.line}", short[0])
        for row in rows:
            if len(row.cells) > width and not _COMMENT.match(row.cells[width]) and not self.is_words(row):
                raise self.error(f"there are {len(row.cells)} cells, and {width} columns on line {header.line}", row)
            yield Row(row.line, row.text, (row.cells + [""] * named)[:named])


def named_column(heading: Heading, aliases: Mapping[str, str], units: Collection[str]) -> tuple[str | None, str]:
    """A heading's standard name, if it has one, and its unit, which may also follow the name: vp_km_s."""
    name, unit = heading
    words = name.split("_")
    for cut in range(len(words), 0, -1):
        stem, suffix = (
            "".join(words[:cut]),
            unit_name("".join(word for word in words[cut:] if word not in ("in", "per"))),
        )
        if stem in aliases and (not suffix or suffix in units):
            return aliases[stem], unit or suffix
    return None, unit
