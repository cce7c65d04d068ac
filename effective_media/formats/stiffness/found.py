"""What a reader of tensors finds in a file, and the labels of components."""

import re
from dataclasses import dataclass

import numpy as np

from effective_media.elasticity.notation import INDEX
from effective_media.formats.table import Row


@dataclass(frozen=True)
class Found:
    """A matrix in the file's own units."""

    matrix: np.ndarray
    caption: str  # the words that describe it
    row: Row | None = None  # where it starts
    density: float | None = None
    unit: str | None = None  # if the format fixes it
    labelled: bool = False  # whether labels have settled the order of the components


def component(label: str) -> int | None:
    """The Voigt index that a label such as 23, yz or C_xy stands for."""
    match = re.fullmatch(r"(?:[cseσε]|sig(?:ma)?|eps(?:ilon)?)?_?([123]{2}|[xyz]{2}):?", label.strip().lower())
    return int(INDEX[tuple("123xyz".index(letter) % 3 for letter in match[1])]) if match else None


def order_of(labels: list[str]) -> list[int] | None:
    """The Voigt index of each of six labels, if they name the six components."""
    indices = [component(label) for label in labels]
    return [index for index in indices if index is not None] if len(labels) == 6 and {*indices} == {*range(6)} else None


def stated_order(text: str) -> list[int] | None:
    """The last run of six component labels in some text."""
    words = re.findall(r"\w+", text)
    orders = (order_of(words[start : start + 6]) for start in range(len(words) - 6, -1, -1))
    return next(filter(None, orders), None)


def whole(matrix: np.ndarray) -> np.ndarray:
    """The symmetric matrix, if only one triangle is filled."""
    for triangle in (np.triu(matrix), np.tril(matrix)):
        if np.array_equal(matrix, triangle):
            return triangle + triangle.T - np.diag(np.diag(triangle))
    return matrix


def in_voigt_order(matrix: np.ndarray, rows: list[int], columns: list[int]) -> np.ndarray:
    """A matrix whose rows and columns have these Voigt indices, rearranged."""
    return (whole(matrix) if rows == columns else matrix)[np.ix_(np.argsort(rows), np.argsort(columns))]
