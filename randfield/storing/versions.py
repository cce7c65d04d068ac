"""The versions that stored results record: the package's, and that of their format."""

from collections.abc import Mapping
from numbers import Real
from typing import Any


def package_version() -> str:
    """The installed version of randfield."""
    from importlib.metadata import version

    return version("randfield")


def check_format_version(record: Mapping[str, Any], newest: int) -> None:
    """Refuse what a later release wrote. A record that names no version is taken as readable."""
    version = record.get("format_version", newest)
    if not isinstance(version, Real) or float(version) > newest:
        raise ValueError(f"its format_version is {version}, and this randfield reads up to {newest}: upgrade it")
