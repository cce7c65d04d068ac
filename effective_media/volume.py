"""The stiffness and density that a stored field stands for."""

from dataclasses import dataclass

import numpy as np

from effective_media.decomposition import isotropic_part
from effective_media.local import stiffness_field
from effective_media.tensors import Hexagonal
from randfield.files import Field


def check_perturbation(field: Field) -> None:
    """Refuse a scalar field that would make a speed negative."""
    if not np.min(field.values) > -1:
        raise ValueError(
            f"the field reaches {np.min(field.values):.3g}, and as a fractional speed perturbation it must stay above "
            "−1: draw it with a smaller --std"
        )


@dataclass(frozen=True)
class ElasticVolume:
    """A field and a rock. A vector field turns the rock; a scalar u scales its isotropic speeds by 1 + u."""

    field: Field
    rock: Hexagonal
    n: float = 0

    def __post_init__(self) -> None:
        if not self.field.is_vector:
            check_perturbation(self.field)

    def stiffness(self, depths: slice) -> np.ndarray:
        """Voigt matrices (nx, ny, depths, 6, 6) in GPa."""
        values = np.asarray(self.field.values[:, :, depths])
        if not self.field.is_vector:
            return (1 + values[..., None, None]) ** 2 * np.asarray(isotropic_part(self.rock))
        return np.asarray(stiffness_field(self.rock, values, self.n))

    def at_depths(self, depths: slice) -> tuple[np.ndarray, np.ndarray]:
        """The stiffness, and the density (nx, ny, depths) in g/cm³."""
        stiffness = self.stiffness(depths).astype(float)
        return stiffness, np.full(stiffness.shape[:3], float(self.rock.known_density()))
