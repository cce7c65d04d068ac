"""Measured orientations of crystals, and the direct averages of their tensors."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import numpy as np

from effective_media.elasticity.notation import from_mandel, rotate_matrix, to_mandel
from effective_media.elasticity.tensors import Elastic, Stiffness
from randfield.internal import check_range, describe

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_OLIVINES = ("olivin", "forsterit", "fayalit")
_CHUNK = 2**14  # crystals at a time


class Phase(NamedTuple):
    """A mineral: its name, and its cell's edges a, b, c as rows in the crystal's Cartesian frame, if they are known."""

    name: str = ""
    cell: np.ndarray | None = None

    @property
    def is_olivine(self) -> bool:
        """Whether it is named so."""
        return any(word in self.name.lower() for word in _OLIVINES)

    def direction(self, axis: str | Sequence[float]) -> np.ndarray:
        """The unit vector of "a", "b", "c" or [u, v, w], in the crystal's Cartesian frame."""
        indices = np.eye(3)["abc".index(axis)] if isinstance(axis, str) and axis in ("a", "b", "c") else axis
        if isinstance(indices, str) or np.shape(indices) != (3,) or not np.any(indices):
            raise ValueError(f"axis = {axis!r} must be a, b, c or three indices")
        check_range("axis", indices)
        vector = np.asarray(indices, dtype=float) @ (np.eye(3) if self.cell is None else self.cell)
        return vector / np.linalg.norm(vector)


@dataclass(frozen=True, repr=False)
class Orientations:
    """The crystals of a texture or the points of a map.

    Attributes:
        rotations: (count, 3, 3). The columns of each are the crystal's Cartesian axes in the specimen.
        weights: of each, such as its volume. Default: equal.
        phase: the number of each one's mineral. Default: 1.
        phases: those minerals, by number.
        positions: (count, 2) on a map, or None.
        unindexed: how many points of the file had no orientation, and are left out.
    """

    rotations: np.ndarray
    weights: Any = None
    phase: Any = None
    phases: dict[int, Phase] = field(default_factory=dict)
    positions: np.ndarray | None = None
    unindexed: int = 0

    def __post_init__(self) -> None:
        rotations = np.asarray(self.rotations, dtype=float)
        if rotations.ndim != 3 or rotations.shape[1:] != (3, 3) or not len(rotations):
            raise ValueError(f"rotations must have shape (count, 3, 3), not {rotations.shape}")
        if not np.all(np.abs(rotations @ rotations.mT - np.eye(3)) < 1e-2):
            raise ValueError("rotations holds a matrix that is not orthogonal")
        weights, phase = (np.ones(len(rotations)) if part is None else part for part in (self.weights, self.phase))
        if any(part is not None and len(part) != len(rotations) for part in (weights, phase, self.positions)):
            raise ValueError("weights, phase and positions need one entry for each rotation")
        check_range("weights", weights, 0, include_low=True)
        check_range("the sum of the weights", np.sum(weights), 0)
        phase = np.asarray(phase, dtype=int)
        phases = {number: self.phases.get(number, Phase()) for number in np.unique(phase).tolist()}
        vars(self).update(rotations=rotations, weights=np.asarray(weights, dtype=float), phase=phase, phases=phases)

    def __len__(self) -> int:
        return len(self.rotations)

    def __repr__(self) -> str:
        return describe(self, {"counts": "", "unindexed": ""})

    @classmethod
    def from_euler(cls, angles: Any, weights: Any = None, **others: Any) -> "Orientations":
        """From Bunge's angles (count, 3) in degrees, for which a rotation is Rz(φ₁) Rx(Φ) Rz(φ₂)."""
        from scipy.spatial.transform import Rotation

        check_range("angles", angles)
        return cls(Rotation.from_euler("ZXZ", np.atleast_2d(angles), degrees=True).as_matrix(), weights, **others)

    @property
    def counts(self) -> dict[str, int]:
        """How many points each mineral has, under its number and name."""
        return {
            f"{number} {one.name}".strip(): int(np.sum(self.phase == number)) for number, one in self.phases.items()
        }

    def select(self, phase: int | str | None = None) -> "Orientations":
        """One mineral, by its number or a part of its name. Default: the only one, or else olivine."""
        wanted = str(phase).lower()
        found = [n for n, one in self.phases.items() if wanted in (str(n), one.name.lower())]
        if phase is None:
            found = [n for n, one in self.phases.items() if one.is_olivine or len(self.phases) == 1]
        elif not found and not wanted.isdigit():
            found = [
                n
                for n, one in self.phases.items()
                if wanted in one.name.lower() or (one.is_olivine and wanted == "olivine")
            ]
        if len(found) != 1:
            listed = ", ".join(f"{name} ({count})" for name, count in self.counts.items())
            raise ValueError(f"give `phase`, as the number or the name of just one of: {listed}")
        keep = self.phase == found[0]
        arrays = {name: getattr(self, name) for name in ("rotations", "weights", "phase", "positions")}
        return replace(self, **{name: array[keep] for name, array in arrays.items() if array is not None})

    @property
    def mineral(self) -> Phase:
        """The one mineral that they all are."""
        if len(self.phases) > 1:
            raise ValueError(f"these are several minerals, {', '.join(self.counts)}: select one first")
        return next(iter(self.phases.values()))

    def axes(self, axis: str | Sequence[float] = "a") -> np.ndarray:
        """Where each crystal's "a", "b", "c" or [u, v, w] points, (count, 3)."""
        vectors = self.rotations @ self.mineral.direction(axis)
        return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)

    def averages(self, crystal: Elastic) -> dict[str, Stiffness]:
        """The voigt, reuss and hill tensors of the crystals, given one crystal's in its Cartesian frame."""
        _ = self.mineral
        with jax.enable_x64(True):
            stiffness = np.asarray(crystal, dtype=float)
            pair, total = np.stack([stiffness, from_mandel(np.linalg.inv(to_mandel(stiffness)))]), np.zeros((2, 6, 6))
            for start in range(0, len(self), _CHUNK):
                chunk = slice(start, start + _CHUNK)
                total += np.tensordot(self.weights[chunk] / self.weights.sum(), _turned(pair, self.rotations[chunk]), 1)
            voigt, reuss = total[0], np.asarray(from_mandel(np.linalg.inv(to_mandel(total[1]))))
        matrices = {"voigt": voigt, "reuss": reuss, "hill": (voigt + reuss) / 2}
        return {name: Stiffness((matrix + matrix.T) / 2, crystal.density) for name, matrix in matrices.items()}

    def plot(self, ax: "Axes | None" = None, *, axis: str | Sequence[float] = "a") -> "Axes":
        """Draw a pole figure of one crystal axis of `select()`: the lower hemisphere, in equal areas."""
        from effective_media.plots.orientations import plot_poles

        return plot_poles(self.select().axes(axis), None, ax)


@jax.jit
def _turned(matrices: Any, rotations: Any) -> Any:
    return jax.vmap(jax.vmap(rotate_matrix, (0, None)), (None, 0))(matrices, rotations)
