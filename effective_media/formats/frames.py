"""The axes of other programs."""

from typing import Literal

import numpy as np

Frame = Literal["ned", "nwu", "enu"]
# Each frame's axes, and for each Voigt component its index and sign in ours. Every one is its own inverse.
FRAMES = {
    "ned": ("x north, y east, z down", [0, 1, 2, 3, 4, 5], [1, 1, 1, 1, 1, 1]),
    "nwu": ("x north, y west, z up", [0, 1, 2, 3, 4, 5], [1, 1, 1, 1, -1, -1]),
    "enu": ("x east, y north, z up", [1, 0, 2, 4, 3, 5], [1, 1, 1, -1, -1, 1]),
}


def _entry(frame: str) -> tuple[str, list[int], list[int]]:
    if frame not in FRAMES:
        raise ValueError(f"frame = {frame!r} must be one of {', '.join(FRAMES)}")
    return FRAMES[frame]


def frame_axes(frame: str) -> np.ndarray:
    """The rotation from a frame's components to ours."""
    _, order, _ = _entry(frame)
    return np.eye(3)[order[:3]] * [[-1 if letter in "swu" else 1] for letter in frame]


def turned(matrix: np.ndarray, frame: str) -> np.ndarray:
    """Voigt matrices in another frame, from ours, or the reverse."""
    _, order, sign = _entry(frame)
    return matrix[..., order, :][..., order] * np.outer(sign, sign)
