"""The stiffness and density that a stored field stands for."""

from dataclasses import dataclass

import numpy as np

from effective_media.decomposition import isotropic_part
from effective_media.earth_model import EarthModel, depth_weights
from effective_media.local import stiffness_field
from effective_media.tensors import Hexagonal
from randfield.fields import Field


def check_perturbation(field: Field) -> None:
    """Refuse a scalar field that would make a speed negative."""
    if not np.min(field.values) > -1:
        raise ValueError(
            f"the field reaches {np.min(field.values):.3g}, and as a fractional speed perturbation it must stay above "
            "−1: draw it with a smaller --std"
        )


def depth_profiles(model: EarthModel, xi: np.ndarray, depth: np.ndarray) -> dict[str, np.ndarray]:
    """The profiles that make a field of axes follow an Earth model, given ξ at the model's rows."""
    if depth[0] < model.depth[0] or depth[-1] > model.depth[-1]:
        spans = (f"{rows[0]:g} to {rows[-1]:g} km" for rows in (depth, model.depth))
        raise ValueError("the box spans {}, and the Earth model only {}: change --top or the grid".format(*spans))
    local, (above, share) = model.at(depth), depth_weights(model.depth, depth)
    tensor, fabric = local.tensor(), local.anisotropic
    ratio = np.where(fabric, xi[above] ** (1 - share) * xi[above + 1] ** share, 1)
    if np.isnan(ratio).any():
        raise ValueError(f"xi is unconstrained at {depth[np.isnan(ratio)][0]:g} km: fit again with smaller errors")
    moduli = {"bulk_modulus": np.asarray(tensor.bulk_modulus), "shear_modulus": np.asarray(tensor.shear_modulus)}
    return {"xi_profile": ratio, "fabric": 1.0 * fabric, "density": local.density, **moduli}


@dataclass(frozen=True)
class ElasticVolume:
    """A field and a rock. A vector field turns the rock; a scalar u scales its isotropic speeds by 1 + u.

    If the field has `depth_profiles`, they set the density and the isotropic part at every point. The rock then gives
    only the anisotropic part, scaled with the shear modulus, and none where the Earth model is isotropic.
    """

    field: Field
    rock: Hexagonal
    n: float = 0

    def __post_init__(self) -> None:
        if not self.field.is_vector:
            check_perturbation(self.field)
        if self.n and "fabric" in self.field.profiles:
            raise ValueError(f"a field that follows an Earth model needs n = 0, not {self.n}")

    def stiffness(self, depths: slice) -> np.ndarray:
        """Voigt matrices (nx, ny, depths, 6, 6) in GPa."""
        values = np.asarray(self.field.values[:, :, depths])
        if not self.field.is_vector:
            return (1 + values[..., None, None]) ** 2 * np.asarray(isotropic_part(self.rock))
        local = np.asarray(stiffness_field(self.rock, values, self.n))
        if "fabric" not in self.field.profiles:
            return local
        fabric, bulk, shear = (
            self.field.profiles[name][depths] for name in ("fabric", "bulk_modulus", "shear_modulus")
        )
        scale = (fabric * shear / float(self.rock.shear_modulus))[:, None, None]
        return np.asarray(Hexagonal.isotropic(bulk, shear)) + scale * (local - np.asarray(isotropic_part(self.rock)))

    def at_depths(self, depths: slice) -> tuple[np.ndarray, np.ndarray]:
        """The stiffness, and the density (nx, ny, depths) in g/cm³."""
        stiffness = self.stiffness(depths).astype(float)
        profile = self.field.profiles.get("density")
        density = self.rock.known_density() if profile is None else profile[depths]
        return stiffness, np.broadcast_to(density, stiffness.shape[:3])
