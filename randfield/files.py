"""Field files: our netCDF and Zarr, and NumPy's bare arrays."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np

from randfield.capacity import require_memory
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


def field_format(path: FilePath) -> Literal["netcdf4", "zarr", "npy"] | None:
    """The format of a field file, from its first bytes."""
    if Path(path).is_dir():
        return "zarr" if any(Path(path, name).exists() for name in ("zarr.json", ".zgroup")) else None
    with Path(path).open("rb") as file:
        start = file.read(8)
    if start.startswith(b"\x93NUMPY"):
        return "npy"
    return "netcdf4" if start.startswith((b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05")) else None


def read_field(path: FilePath, spacing: float | Sequence[float] | None = None) -> Field:
    """Read a field from netCDF, Zarr or .npy. Only .npy needs `spacing`, in km.

    A bare array is (nx, ny, nz, 3) or (nx, ny, nz); one with fewer axes is an x-z section or a line along z.
    """
    engine = field_format(path)
    if engine is None:
        raise ValueError(f"{path} is not a field file (netCDF, Zarr or .npy)")
    if engine == "npy" and spacing is None:
        raise ValueError(f"{path} holds no coordinates: give --spacing in km")
    try:
        found = _read_array(path, spacing) if engine == "npy" else _read_dataset(path, engine)
    except (ValueError, EOFError, RuntimeError) as error:
        raise ValueError(f"{path}: {error}") from error
    if engine != "npy" and spacing is not None and not np.allclose(spacing, found.grid.spacing):
        raise ValueError(f"{path} has its own spacing, {found.grid.spacing} km: leave out --spacing")
    return found


def _load(path: FilePath, stored: Any) -> np.ndarray:
    if stored.dtype.kind not in "fiu":
        raise ValueError(f"the values are {stored.dtype}, not real numbers")
    require_memory(stored.nbytes, f"reading {Path(path).name}")
    return np.array(stored, dtype=np.result_type(stored.dtype.newbyteorder("="), np.float32))


def _read_array(path: FilePath, spacing: Any) -> Field:
    values = _load(path, np.load(path, mmap_mode="r"))
    if values.ndim in (1, 2):
        values = values.reshape(-1, 1, values.shape[-1])
    return Field(values, Grid(values.shape[:3], spacing))


def _read_dataset(path: FilePath, engine: str) -> Field:
    import xarray

    options = {"consolidated": False} if engine == "zarr" else {}
    with xarray.open_dataset(path, engine=engine, cache=False, **options) as dataset:  # type: ignore[arg-type]
        attributes = {name: _plain(value) for name, value in dataset.attrs.items()}
        version = attributes.get("format_version", FORMAT_VERSION)
        if not isinstance(version, int | float) or version > FORMAT_VERSION:
            raise ValueError(
                f"its format_version is {version}, and this randfield reads up to {FORMAT_VERSION}: upgrade it"
            )
        name = "s" if "s" in dataset else "u"
        if name not in dataset or not set(AXES) <= set(dataset[name].dims) & set(dataset.coords):
            raise ValueError("expected a variable s or u with coordinates x, y and z")
        # The coordinates are trusted before the attribute, since the file may have been cut or thinned.
        spacing = list(np.broadcast_to(attributes.get("spacing", 1.0), 3))
        for axis, steps in enumerate(np.diff(dataset[label].values) for label in AXES):
            if dataset[AXES[axis]].attrs.get("units", "km") != "km" or not np.allclose(steps, steps[:1], rtol=1e-3):
                raise ValueError(f"{AXES[axis]} must be evenly spaced, and in km")
            if steps.size and not np.isclose(steps.mean(), spacing[axis], rtol=1e-9, atol=0):
                spacing[axis] = steps.mean()
        values = _load(path, dataset[name].transpose(*AXES, ...))
        origin = tuple(float(dataset[label][0]) for label in AXES)
        profiles = {str(key): array.values for key, array in dataset.data_vars.items() if array.dims == ("z",)}
    return Field(values, Grid(values.shape[:3], spacing), attributes, origin, profiles)
