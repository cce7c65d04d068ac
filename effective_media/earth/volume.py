"""The stiffness and density that a stored field stands for."""

import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import numpy as np
from jaxtyping import Float

from effective_media.averages.local import stiffness_field
from effective_media.earth.layered_fabric import TARGET, constants_of, fabric_scale, long_wave_constants
from effective_media.elasticity.decomposition import as_hexagonal, isotropic_part
from effective_media.elasticity.materials import recorded_rock
from effective_media.elasticity.notation import to_mandel
from effective_media.elasticity.tensors import Hexagonal, azimuthal_average
from randfield import Field
from randfield.internal import UNIFORM, describe, pieces, recorded_model, require_upright

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_ALL = slice(None)


def check_cells(field: Field) -> None:
    """Refuse a field that does not stand for a solid at every point, and say where it has no axis."""
    if not getattr(field.values, "is_fully_addressable", True):
        return  # no process holds all of it, and the solver that takes such a field finds gaps itself
    if gaps := field.describe_cells(lambda values: ~np.isfinite(values)):
        raise ValueError(f"the field is NaN or infinite in {gaps}: fill the gaps first")
    if field.is_vector:
        if zeros := field.describe_cells(lambda s: ~s.any(axis=-1)):
            warnings.warn(f"the field's axis is zero in {zeros}; such a crystal is taken as vertical", stacklevel=3)
    elif np.min(field.values) > 0.5:
        raise ValueError(
            f"the field is {np.min(field.values):.3g} or more everywhere, so it is no fractional speed perturbation: "
            "divide it by its reference, and subtract 1"
        )
    elif not np.min(field.values) > -1:
        raise ValueError(
            f"the field reaches {np.min(field.values):.3g}, and as a fractional speed perturbation it must stay above "
            "−1: draw it with a smaller `std`"
        )


class LongWaves(NamedTuple):
    """What long waves feel at each depth of a volume that follows an Earth model.

    Attributes:
        depth: in km.
        target: the Earth model's tensor, or None for a field of format 1, which does not record it.
        expected: the self-consistent tensor of the medium that was drawn from.
        realisation: that tensor, moved by as much as this layer's own mean stiffness strays from the medium's.
        uniform_share: the norm of the uniform part's anisotropy over that of the whole; NaN where there is none.
    """

    depth: np.ndarray
    target: Hexagonal | None
    expected: Hexagonal
    realisation: Hexagonal
    uniform_share: np.ndarray

    def __repr__(self) -> str:
        return describe(self, dict.fromkeys(self._fields, "") | {"depth": "km"})

    def plot(self) -> "Figure":
        """Draw the speeds and anisotropy of the three against depth, and the uniform share."""
        from effective_media.plots.earth import plot_long_waves

        return plot_long_waves(self)


@dataclass(frozen=True, repr=False)
class ElasticVolume:
    """A field and a rock. A vector field turns the rock; a scalar u scales its isotropic speeds by 1 + u.

    A field from `solvers.simulate_earth` has profiles that set the density and a uniform part of the stiffness at
    each depth. The rock then adds only its anisotropic part, scaled with the shear modulus, and none where the Earth
    model is isotropic. A scalar scales the speeds of the uniform part.

    Attributes:
        field: the axes or the scalar. It must have no gaps.
        rock: the hexagonal rock.
        n: the strength exponent.
    """

    field: Field
    rock: Hexagonal
    n: float = 0

    def __post_init__(self) -> None:
        check_cells(self.field)
        object.__setattr__(self, "rock", as_hexagonal(self.rock))
        if self.n and self.follows_earth:
            raise ValueError(f"a field that follows an Earth model needs n = 0, not {self.n}")
        if f"{UNIFORM}A" in self.field.profiles and "rock_A" in self.field.attributes and self.field.is_vector:
            own = recorded_rock(self.field.attributes)
            if not np.allclose(own.constants, self.rock.constants, rtol=1e-5):
                raise ValueError(
                    "this field gives its Earth model only with the rock that it was drawn for: leave out `material` "
                    "and `axis`, or draw it again"
                )

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Figure | Axes":
        """Draw the field, as `Field.plot` does with `ax` and its `options`."""
        return self.field.plot(ax, **options)

    def __repr__(self) -> str:
        return describe(self, {"field": "", "rock": "", "n": ""})

    @classmethod
    def from_field(cls, field: Field) -> "ElasticVolume":
        """With the rock and n that a stored field records, or else the default rock."""
        return cls(field, recorded_rock(field.attributes), field.attributes.get("n", 0))

    @property
    def follows_earth(self) -> bool:
        """Whether the field's profiles tie it to an Earth model."""
        return "fabric" in self.field.profiles

    def stiffness(self, depths: slice = _ALL) -> Float[np.ndarray, "nx ny depths 6 6"]:
        """Voigt matrices in GPa, for a slice of the layers of points."""
        values, profiles = np.asarray(self.field.values[:, :, depths]), self.field.profiles
        isotropic = uniform = np.asarray(isotropic_part(self.rock))
        if self.follows_earth:
            uniform = np.asarray(Hexagonal.from_constants(constants_of(profiles, UNIFORM)[depths]))
        if not self.field.is_vector:
            return (1 + values[..., None, None]) ** 2 * uniform
        local = np.asarray(stiffness_field(self.rock, values, self.n))
        if self.n and not np.isfinite(local).all():
            raise ValueError(f"n = {self.n} makes the stiffness overflow {values.dtype}: use a smaller n")
        if not self.follows_earth:
            return local
        return uniform + fabric_scale(profiles, self.rock)[depths, None, None] * (local - isotropic)

    def at_depths(self, depths: slice = _ALL) -> tuple[np.ndarray, np.ndarray]:
        """The stiffness, and the density (nx, ny, depths) in g/cm³."""
        stiffness = self.stiffness(depths).astype(float)
        profile = self.field.profiles.get("density")
        density = self.rock.known_density() if profile is None else profile[depths]
        return stiffness, np.broadcast_to(density, stiffness.shape[:3])

    @jax.enable_x64(True)
    def long_waves(self) -> LongWaves:
        """The Earth model's tensor at each depth, beside what the medium and this realisation give."""
        if not self.follows_earth:
            raise ValueError("this field follows no Earth model: use self_consistent or solvers.homogenize")
        field, profiles = self.field, self.field.profiles
        require_upright(recorded_model(field.attributes), "long_waves")
        std = None if field.is_vector else field.attributes["std"]
        expected, voigt = long_wave_constants(profiles, self.rock, field.attributes["eta"], std)
        layers = pieces(field.grid.shape, axis=2)
        means = np.concatenate([self.stiffness(slab).mean(axis=(0, 1), dtype=float) for slab in layers])
        own = np.asarray(azimuthal_average(to_mandel(means))) - voigt + expected
        target, felt, realised, uniform = (
            Hexagonal.from_constants(constants, profiles["density"])
            for constants in (constants_of(profiles, TARGET), expected, own, constants_of(profiles, UNIFORM))
        )
        part, whole = (np.linalg.norm(t.mandel - isotropic_part(t).mandel, axis=(1, 2)) for t in (uniform, felt))
        share = part / np.where(whole > 1e-4 * profiles["shear_modulus"], whole, np.nan)
        # In NumPy the constants keep their precision, whatever JAX's setting is outside.
        target, felt, realised = jax.tree.map(np.asarray, (target, felt, realised))
        return LongWaves(field.coordinates(2), target if f"{TARGET}A" in profiles else None, felt, realised, share)
