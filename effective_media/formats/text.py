"""The one tolerant reader of text and tables that all the formats share."""

import codecs
import csv
import re
import unicodedata
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from randfield.staging import FilePath

SIZE_LIMIT = 64 * 2**20
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a")) | dict.fromkeys(map(ord, "−–"), "-")
COMMENT = ("#", "%", "!", "//")
_DELIMITERS = (";", "\t", "|", ",", None)
# Fortran writes D for E, and drops the letter before a three-digit exponent.
_NUMBER = re.compile(r"([+-]?)(\d[\d.,' ]*|[.,]\d+)(?:[ed]([+-]?\d+)|([+-]\d{3}))?", re.IGNORECASE | re.ASCII)
_PLAIN = {mark: re.compile(rf"\d*[{mark}]?\d*") for mark in ".,"}
_GROUPED = {mark: re.compile(rf"[1-9]\d{{0,2}}(?:[{other}' ]\d{{3}})+(?:[{mark}]\d*)?") for mark, other in (".,", ",.")}


class FormatError(ValueError):
    """A file cannot be read. The message names the file, the line where there is one, and the cause."""


class Assumed(UserWarning):
    """A file left something unsaid, and a reader inferred it."""


def read_text(path: FilePath) -> str:
    """A file's text in any usual encoding, with plain line endings, spaces and minus signs."""
    with Path(path).open("rb") as file:
        raw = file.read(SIZE_LIMIT + 1)
    if len(raw) > SIZE_LIMIT:
        raise FormatError(f"{path}: text files are limited to {SIZE_LIMIT // 2**20} MiB")
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise FormatError(f"{path}: this is a spreadsheet or an archive; save it as CSV or unpack it")
    encoding = next((name for mark, name in _MARKS.items() if raw.startswith(mark)), "utf-8")
    if encoding == "utf-8" and raw[:400].count(0) > len(raw[:400]) / 3:
        encoding = "utf-16-le" if raw[1:400:2].count(0) > raw[:400:2].count(0) else "utf-16-be"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        # Numbers and names are ASCII in every legacy code page, so the choice touches only comments and µ.
        text = raw.decode("cp1252", errors="replace")
    text = unicodedata.normalize("NFKC", text).translate(_INVISIBLE).rstrip("\0")
    if "\0" in text:
        raise FormatError(f"{path}: this is not a text file, or it is damaged")
    if not text.strip():
        raise FormatError(f"{path}: the file is empty")
    return re.sub(r"\r+\n|\r", "\n", text)


def _readings(cell: str) -> dict[str, float]:
    """A cell's value under each decimal mark that fits it."""
    match = _NUMBER.fullmatch(cell)
    if not match:
        return {}
    sign, digits, exponent = match[1], match[2].rstrip(), match[3] or match[4] or 0
    return {
        mark: float(f"{sign}{re.sub(f'[^0-9{mark}]', '', digits).replace(',', '.')}e{exponent}")
        for mark in ".,"
        if _PLAIN[mark].fullmatch(digits) or _GROUPED[mark].fullmatch(digits)
    }


def _split(line: str, delimiter: str | None) -> list[str]:
    line = re.sub(r"\s+#.*", "", line) if not line.lstrip().startswith("#") else line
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


@dataclass(frozen=True)
class Row:
    """A line that is not empty."""

    line: int
    text: str
    cells: list[str]

    @property
    def is_comment(self) -> bool:
        """Whether the line opens with a comment sign."""
        return self.text.lstrip("\"' \t").startswith(COMMENT)


class Table:
    """A text file as rows of cells. The delimiter and the decimal mark are those that make the most numbers."""

    def __init__(self, path: FilePath) -> None:
        self.path, self.text = path, read_text(path)
        lines = [(number, line) for number, line in enumerate(self.text.split("\n"), 1) if line.strip()]
        sample = [line for _, line in lines[:: 1 + len(lines) // 200]]

        def score(delimiter: str | None) -> int:
            cells = (cell.removesuffix("%").strip() for line in sample for cell in _split(line, delimiter))
            return sum(sum(map(str.isdigit, cell)) for cell in cells if _readings(cell))

        present = [mark for mark in _DELIMITERS if mark is None or mark in self.text]
        self.delimiter = max(present, key=score)
        rows = (Row(number, line, _split(line, self.delimiter)) for number, line in lines)
        self.rows = [row for row in rows if row.cells]
        telling = (
            _readings(cell.removesuffix("%")) for row in self.rows[:2000] if not row.is_comment for cell in row.cells
        )
        self._marks = {mark for readings in telling if len(readings) == 1 for mark in readings}
        self._marks = self._marks or {"," if self.delimiter == ";" and not re.search(r"\d\.\d", self.text) else "."}

    def error(self, cause: str, row: Row | None = None) -> FormatError:
        """An error that says where."""
        return FormatError(f"{self.path}{f', line {row.line}' if row else ''}: {cause}")

    def assume(self, what: str) -> None:
        """Tell the user what was inferred."""
        warnings.warn(f"{self.path}: {what}", Assumed, stacklevel=3)

    def number(self, cell: str, row: Row) -> float | None:
        """A cell's value, or None if it is not a number."""
        readings = _readings(cell)
        values = {value for mark, value in readings.items() if mark in self._marks or len(readings) == 1}
        if len(values) > 1:
            raise self.error(f"{cell!r} is ambiguous, as the file has both decimal points and decimal commas", row)
        return values.pop() if values else None

    def required(self, cell: str, row: Row, name: str) -> float:
        """A cell's value, or an error."""
        value = self.number(cell, row)
        if value is None:
            raise self.error(f"{name} is {f'{cell[:40]!r}, not a number' if cell else 'missing'}", row)
        return value

    def numbers(self, row: Row) -> tuple[list[float], list[str]]:
        """The numbers that a row opens with, empty cells aside, and the cells after them that are no comment."""
        values: list[float] = []
        cells = [cell for cell in row.cells if cell]
        for cell in cells:
            value = self.number(re.split(r"[%!#]", cell)[0].strip(), row)
            if value is None:
                return values, [] if cell.startswith(COMMENT) else cells[len(values) :]
            values.append(value)
            if re.search(r"[%!#]", cell):
                break
        return values, []

    def headings(self, row: Row) -> list[tuple[str, str]]:
        """A row read as column names, each in lower case and with its unit if it has one."""
        text = (
            re.sub(r"^\s*[#%!]*\s*(columns\b)?", "", row.text, flags=re.IGNORECASE)
            if row.is_comment or "columns" in row.text.lower()
            else row.text
        )
        if self.delimiter and self.delimiter in text:
            cells = _split(text, self.delimiter)
        else:
            cells = re.findall(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?", text)
        parts = (re.fullmatch(r"([^(\[]*)[(\[]?([^)\]]*).*", cell.lower(), re.DOTALL) for cell in cells)
        return [(re.sub(r"[\s_-]+", "_", part[1].strip("\"' ")), unit_name(part[2])) for part in parts if part]

    def records(self, header: Row) -> Iterator[Row]:
        """The rows below a header, without comments or repeats of it, and no longer than it."""
        # Columns at the end may have no name.
        named = len(self.headings(header))
        width = max(named, header.text.count(self.delimiter) + 1 if self.delimiter else 0)
        for row in self.rows:
            if row.line > header.line and not row.is_comment and row.cells != header.cells:
                if len(row.cells) > width and not row.cells[width].startswith(COMMENT):
                    raise self.error(
                        f"there are {len(row.cells)} cells, and {width} columns on line {header.line}", row
                    )
                yield Row(row.line, row.text, (row.cells + [""] * width)[:named])

    def with_units(self, header: Row) -> tuple[list[tuple[str, str]], list[Row]]:
        """The headings and the records, with a first record that holds no number read as units."""
        headings, rows = self.headings(header), list(self.records(header))
        if rows and all(self.number(cell.removesuffix("%").strip(), rows[0]) is None for cell in rows[0].cells):
            units = map(unit_name, rows.pop(0).cells)
            headings = [(name, unit or below) for (name, unit), below in zip(headings, units, strict=True)]
        return headings, rows


def unit_name(text: str) -> str:
    """One spelling of a unit: lower case, u for µ, and no punctuation."""
    return re.sub(r"[^a-z0-9%]", "", re.sub(r"[μµ\ufffd]|micro", "u", text.lower())).replace("sec", "s")


def named_column(heading: tuple[str, str], aliases: dict[str, str], units: dict[str, float]) -> tuple[str | None, str]:
    """A heading's standard name, if it has one, and its unit, which may also follow the name: vp_km_s."""
    name, unit = heading
    words = name.split("_")
    for cut in range(len(words), 0, -1):
        stem, suffix = "".join(words[:cut]), unit_name("".join(words[cut:]))
        if stem in aliases and (not suffix or suffix in units):
            return aliases[stem], unit or suffix
    return None, unit
