"""Keeping the standard streams usable: in any encoding, and when the reader has gone."""

import codecs
import io
import os
import sys
import unicodedata
from contextlib import suppress
from typing import Any

_ASCII = {"−": "-", "─": "-", "±": "+-", "≤": "<=", "≥": ">=", "×": "x", "°": " deg", "∞": "inf", "√": "sqrt"}


def _spelt(character: str) -> str:
    name = unicodedata.name(character, "")
    if character in _ASCII or name.startswith("GREEK"):
        return _ASCII.get(character) or name.split()[-1].lower()
    plain = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
    return "^" + plain if "SUPERSCRIPT" in name else plain or "?"


def _spell_out(error: Any) -> tuple[str, int]:
    return "".join(map(_spelt, error.object[error.start : error.end])), error.end


def spell_out_what_cannot_be_encoded() -> None:
    """Write xi for ξ, and the like, on a stream whose encoding lacks it, as redirected output on Windows does."""
    codecs.register_error("randfield", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and not stream.encoding.lower().startswith("utf"):
            stream.reconfigure(errors="randfield")


def discard_output() -> None:
    """After a broken pipe, so that Python's last flush does not fail too."""
    with suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
