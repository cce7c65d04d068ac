"""Figures of the papers, and comparisons beyond them. Each draws one PNG and returns the numbers behind it."""

from typing import Any

Rows = list[dict[str, Any]]
