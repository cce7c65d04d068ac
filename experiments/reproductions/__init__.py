"""Figures of the papers, and comparisons beyond them. Each draws one PNG and returns the numbers behind it."""

from collections.abc import Callable
from typing import Any

Progress = Callable[[int, int], None]
Rows = list[dict[str, Any]]
