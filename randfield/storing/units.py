"""The spellings of units in other people's files."""

import re

LENGTHS = {"km": 1.0, "m": 1e-3, "ft": 0.3048e-3}  # in km
SPEEDS = {"kms": 1.0, "ms": 1e-3, "fts": 0.3048e-3}  # in km/s
DENSITIES = {"gcm3": 1.0, "kgm3": 1e-3}  # in g/cm³
_WORDS = {
    "[μµ\ufffd]|micro": "u",
    "kilo": "k",
    "met(?:er|re)s?": "m",
    "feet|foot": "ft",
    "sec(?:ond)?s?": "s",
    r"\bper\b|_per_": "",
    "percent": "%",
}
_SAME = {"kms1": "kms", "ms1": "ms", "kmps": "kms", "mps": "ms", "f": "ft", "usf": "usft", "uspf": "usft"}
_SAME |= dict.fromkeys(["gcc", "gmcc", "gmcm3", "gc3", "mgm3", "tm3"], "gcm3")


def unit_name(text: str) -> str:
    """One spelling of a unit: lower case, abbreviated, and with no punctuation."""
    text = text.lower()
    for word, short in _WORDS.items():
        text = re.sub(word, short, text)
    text = re.sub(r"[^a-z0-9%]", "", text)
    return _SAME.get(text, text)
