"""A field together with its grid and its record."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from randfield.arguments.arrays import with_gaps
from randfield.grid import Grid
from randfield.results import describe
from randfield.storing.versions import package_version

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FORMAT_VERSION = 2
# Profiles with this prefix change what the values stand for. Only a field that has them needs version 2.
UNIFORM = "uniform_"
AXES = ("x", "y", "z")
# The attributes that the CF conventions ask for.
COORDINATES: dict[str, dict[str, Any]] = {
    "x": {"units": "km", "long_name": "north"},
    "y": {"units": "km", "long_name": "east"},
    "z": {"units": "km", "long_name": "down", "standard_name": "depth", "positive": "down", "axis": "Z"},
}
_VARIABLES = {
    "s": {"units": "1", "long_name": "crystal axis (north, east, down)"},
    "u": {"units": "1", "long_name": "random scalar"},
    "xi_profile": {"units": "1"},
    "fabric": {"units": "1"},
    "log_speed": {"units": "km s-1"},
    "density": {"units": "g cm-3"},
}


@dataclass(frozen=True, repr=False)
class Field:
    """A field with all that is needed to use it again.

    Attributes:
        values: (nx, ny, nz, 3) for the axes s, or (nx, ny, nz) for a scalar u. NaN is a gap; a mask becomes NaN.
        attributes: numbers and text, such as the parameters and the seed.
        origin: position of the first point, in km.
        profiles: quantities that vary with depth alone, each of length nz.
    """

    values: Any
    grid: Grid
    attributes: dict[str, Any] = field(default_factory=dict)
    origin: tuple[float, ...] = (0.0, 0.0, 0.0)
    profiles: dict[str, np.ndarray] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "values", with_gaps(self.values))
        if tuple(self.values.shape) not in (self.grid.shape, (*self.grid.shape, 3)):
            raise ValueError(f"values of shape {self.values.shape} do not fit a grid of shape {self.grid.shape}")

    def __repr__(self) -> str:
        return describe(self, {"values": "", "grid": "", "origin": "km", "attributes": ""})

    @classmethod
    def from_xarray(cls, array: Any, spacing: float | Sequence[float] | None = None) -> "Field":
        """A field from a DataArray, or from a Dataset that holds one.

        Args:
            array: with evenly spaced coordinates among x, y, and z or depth, and perhaps an axis of three components.
            spacing: in km, only if it has no coordinates.
        """
        from randfield.storing.datasets import choose
        from randfield.storing.files import field_of

        dataset = (
            array if hasattr(array, "data_vars") else array.to_dataset(name=array.name or "u").assign_attrs(array.attrs)
        )
        found = field_of(dataset, choose(dataset, None), spacing, "the array")
        return replace(found, attributes={k: v for k, v in found.attributes.items() if k not in ("units", "long_name")})

    def to_xarray(self) -> Any:
        """A DataArray with coordinates in km, the attributes, and any profiles as coordinates along z."""
        import xarray

        coordinates = {name: (name, self.coordinates(axis), COORDINATES[name]) for axis, name in enumerate(AXES)}
        coordinates |= {name: ("z", profile, described(name)) for name, profile in self.profiles.items()}
        attributes = self.header() | described(self.name)
        return xarray.DataArray(np.asarray(self.values), coordinates, self.dimensions, self.name, attributes)

    def plot(self, ax: "Axes | None" = None, *, plane: Literal["xz", "yz", "xy"] | None = None) -> "Figure | Axes":
        """Draw the middle sections, and the semivariogram beside the model's if the attributes hold that.

        Args:
            ax: draw just one section, on these axes.
            plane: draw just this section. Maps have north up.

        Returns:
            The figure, or the axes of a single section.
        """
        from randfield.plots.field import plot_field

        return plot_field(self, ax, plane)

    @property
    def is_vector(self) -> bool:
        """Whether this is a field of axes."""
        return len(self.values.shape) == 4

    @property
    def name(self) -> str:
        """The variable's name in a file."""
        return "s" if self.is_vector else "u"

    @property
    def dimensions(self) -> tuple[str, ...]:
        """The names of its axes."""
        return (*AXES, "component") if self.is_vector else AXES

    def coordinates(self, axis: int) -> np.ndarray:
        """Positions along one axis, in km."""
        return self.origin[axis] + self.grid.coordinates(axis)

    def describe_cells(self, test: Callable[[np.ndarray], Any]) -> str:
        """How many cells pass a test and where the first is, or "". The test takes and gives slabs of the values."""
        count, first = 0, None
        for slab in pieces(self.grid.shape, points=2**22):
            found = test(np.asarray(self.values[slab]))
            if (passed := found.reshape(*found.shape[:3], -1).any(axis=-1)).any():
                first = first or tuple((np.argwhere(passed)[0] + [slab.start, 0, 0]).tolist())
                count += int(passed.sum())
        return f"{count} of its {self.grid.size} cells, the first at index {first}" if count else ""

    def header(self) -> dict[str, Any]:
        """The attributes as a file holds them."""
        plain = {
            name: int(value) if isinstance(value, bool | np.bool_) else value for name, value in self.attributes.items()
        }
        own = {
            "Conventions": "CF-1.11",
            "spacing": list(self.grid.spacing),
            "version": package_version(),
            "format_version": 2 if any(name.startswith(UNIFORM) for name in self.profiles) else 1,
        }
        return {name: value for name, value in (plain | own).items() if value is not None}


def described(name: str) -> dict[str, Any]:
    """The CF attributes of one of our variables."""
    is_modulus = name.startswith((UNIFORM, "target_")) or name.endswith("_modulus")
    return dict(_VARIABLES.get(name, {"units": "GPa"} if is_modulus else {}))


def pieces(shape: tuple[int, ...], axis: int = 0, points: int = 2**18) -> list[slice]:
    """Equal slices along an axis (the last may be shorter) that each hold about `points` points."""
    step = max(1, points * shape[axis] // int(np.prod(shape[:3])))
    return [slice(start, min(start + step, shape[axis])) for start in range(0, shape[axis], step)]
