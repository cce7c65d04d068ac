"""Field files in netCDF."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from randfield.grid import Grid
from randfield.staging import FilePath, staged

FORMAT_VERSION = 1
AXES = ("x", "y", "z")
_DIRECTIONS = ("north", "east", "down")


def package_version() -> str:
    """The installed version of randfield."""
    from importlib.metadata import version

    return version("randfield")


@dataclass(frozen=True)
class Field:
    """A field with all that is needed to use it again.

    Attributes:
        values: (nx, ny, nz, 3) for the axes s, or (nx, ny, nz) for a scalar u.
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
        if tuple(self.values.shape) not in (self.grid.shape, (*self.grid.shape, 3)):
            raise ValueError(f"values of shape {self.values.shape} do not fit a grid of shape {self.grid.shape}")

    @property
    def is_vector(self) -> bool:
        """Whether this is a field of axes."""
        return len(self.values.shape) == 4

    def coordinates(self, axis: int) -> np.ndarray:
        """Positions along one axis, in km."""
        return self.origin[axis] + self.grid.coordinates(axis)

    def header(self) -> dict[str, Any]:
        """The attributes as a file holds them."""
        plain = {name: int(value) if isinstance(value, bool) else value for name, value in self.attributes.items()}
        own = {
            "spacing": list(self.grid.spacing),
            "version": package_version(),
            "format_version": FORMAT_VERSION,
        }
        return {name: value for name, value in (plain | own).items() if value is not None}


def slabs(shape: tuple[int, ...], axis: int = 0, points: int = 2**18) -> list[slice]:
    """Equal slices along an axis (the last may be shorter) that each hold about `points` points."""
    step = max(1, points * shape[axis] // int(np.prod(shape[:3])))
    return [slice(start, min(start + step, shape[axis])) for start in range(0, shape[axis], step)]


@contextmanager
def open_netcdf(path: FilePath, mode: Literal["r", "w", "a"], **options: Any) -> Iterator[Any]:
    """A netCDF4 dataset whose failures, such as a full disk, are OSError."""
    import netCDF4

    try:
        with netCDF4.Dataset(path, mode, **options) as dataset:
            yield dataset
    except RuntimeError as error:
        if not str(error).startswith("NetCDF") and type(error) is not RuntimeError:
            raise
        hint = "is it damaged?" if mode == "r" else "is the disk full?"
        raise OSError(f"{path}: {error}; {hint}") from error


def write_field(path: FilePath, field: Field, *, force: bool = False) -> None:
    """Write a field to netCDF. An existing file is replaced only with `force`, and only by a whole one."""
    with staged(path, force) as temporary, open_netcdf(temporary, "w") as dataset:
        dataset.setncatts(field.header())
        for axis, name in enumerate(AXES):
            dataset.createDimension(name, field.grid.shape[axis])
            coordinate = dataset.createVariable(name, "f8", (name,))
            coordinate.setncatts({"units": "km", "long_name": _DIRECTIONS[axis]})
            coordinate[:] = field.coordinates(axis)
        for name, profile in field.profiles.items():
            dataset.createVariable(name, "f8", ("z",))[:] = profile
        if field.is_vector:
            dataset.createDimension("component", 3)
        name, dimensions = ("s", (*AXES, "component")) if field.is_vector else ("u", AXES)
        variable = dataset.createVariable(name, field.values.dtype, dimensions, fill_value=False)
        values = np.asarray(field.values)
        for slab in slabs(field.grid.shape, points=2**22):
            variable[slab] = values[slab]


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else value


def read_field(path: FilePath) -> Field:
    """Read a field that `write_field` wrote."""
    with open_netcdf(path, "r") as dataset:
        dataset.set_auto_mask(False)
        attributes = {name: _plain(dataset.getncattr(name)) for name in dataset.ncattrs()}
        values = dataset["s" if "s" in dataset.variables else "u"][:]
        origin = tuple(float(dataset[name][0]) for name in AXES)
    return Field(values, Grid(values.shape[:3], attributes["spacing"]), attributes, origin)
