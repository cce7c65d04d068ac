"""Text files in any usual encoding, and the numbers in them."""

import codecs
import re
import unicodedata
from pathlib import Path

from randfield.internal import FilePath

SIZE_LIMIT = 64 * 2**20
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a")) | dict.fromkeys(map(ord, "−–"), "-")
# Fortran writes D for E, and drops the letter before a three-digit exponent.
_NUMBER = re.compile(r"([+-]?)(\d[\d.,' ]*|[.,]\d+)(?:[ed]([+-]?\d+)|([+-]\d{3}))?", re.IGNORECASE | re.ASCII)
_SIMPLE = re.compile(
    r"-?\d+(?:\.(?:\d{1,2}|\d{4,}))?", re.ASCII
)  # the usual case, which no grouping of digits can mimic
_PLAIN = {mark: re.compile(rf"\d*[{mark}]?\d*") for mark in ".,"}
_GROUPED = {mark: re.compile(rf"[1-9]\d{{0,2}}(?:[{other}' ]\d{{3}})+(?:[{mark}]\d*)?") for mark, other in (".,", ",.")}


class FormatError(ValueError):
    """A file cannot be read. The message names the file, the line where there is one, and the cause."""


def decode(path: FilePath) -> str:
    """A file's characters, whatever its encoding."""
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
        return raw.decode(encoding).removeprefix("\ufeff")
    except UnicodeDecodeError:
        # Numbers and names are ASCII in every legacy code page, so the choice touches only comments and µ.
        return raw.decode("cp1252", errors="replace")


def read_text(path: FilePath) -> str:
    """A file's text, with plain line endings, spaces and minus signs."""
    text = unicodedata.normalize("NFKC", decode(path)).translate(_INVISIBLE).rstrip("\0")
    if "\0" in text:
        raise FormatError(f"{path}: this is not a text file, or it is damaged")
    if not text.strip():
        raise FormatError(f"{path}: the file is empty")
    return re.sub(r"\r+\n|\r", "\n", text)


def readings(cell: str) -> dict[str, float]:
    """A cell's value under each decimal mark that fits it."""
    if _SIMPLE.fullmatch(cell):
        return {".": float(cell)} if "." in cell else dict.fromkeys(".,", float(cell))
    match = _NUMBER.fullmatch(cell)
    if not match or cell.endswith(","):
        return {}
    sign, digits, exponent = match[1], match[2].rstrip(), match[3] or match[4] or 0
    return {
        mark: float(f"{sign}{re.sub(f'[^0-9{mark}]', '', digits).replace(',', '.')}e{exponent}")
        for mark in ".,"
        if _PLAIN[mark].fullmatch(digits) or _GROUPED[mark].fullmatch(digits)
    }
