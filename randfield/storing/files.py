"""Field files: our netCDF and Zarr, and NumPy's bare arrays."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

import jax
import numpy as np
from jax.sharding import Mesh

from randfield.devices.capacity import require_memory
from randfield.devices.slabs import check_mesh, slab_sharding
from randfield.fields import AXES, COORDINATES, FORMAT_VERSION, Field, described, pieces
from randfield.grid import Grid
from randfield.storing.datasets import arrange, choose
from randfield.storing.staging import FilePath, staged
from randfield.storing.versions import check_format_version
from randfield.storing.zarr_files import write_zarr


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
    """Write a field to netCDF, or to Zarr if the name ends in .zarr, as a field sharded over processes needs.

    An existing file is replaced only with `force`, and only by a whole one.

    Args:
        path: the file.
        field: the values with their grid.
        force: whether to replace a file that exists.
    """
    if Path(path).suffix == ".zarr":
        write_zarr(path, field, force)
        return
    with staged(path, force) as temporary, open_netcdf(temporary, "w") as dataset:
        dataset.setncatts(field.header())
        for axis, name in enumerate(AXES):
            dataset.createDimension(name, field.grid.shape[axis])
            coordinate = dataset.createVariable(name, "f8", (name,))
            coordinate.setncatts(COORDINATES[name])
            coordinate[:] = field.coordinates(axis)
        for name, profile in field.profiles.items():
            dataset.createVariable(name, "f8", ("z",)).setncatts(described(name))
            dataset[name][:] = profile
        if field.is_vector:
            dataset.createDimension("component", 3)
        variable = dataset.createVariable(field.name, field.values.dtype, field.dimensions, fill_value=False)
        variable.setncatts(described(field.name))
        values = np.asarray(field.values)
        for slab in pieces(field.grid.shape, points=2**22):
            variable[slab] = values[slab]


def field_format(path: FilePath) -> Literal["netcdf4", "zarr", "npy"] | None:
    """The format of a field file, from its first bytes."""
    if Path(path).is_dir():
        return "zarr" if any(Path(path, name).exists() for name in ("zarr.json", ".zgroup")) else None
    with Path(path).open("rb") as file:
        start = file.read(8)
    if start.startswith(b"\x93NUMPY"):
        return "npy"
    return "netcdf4" if start.startswith((b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05")) else None


def read_field(
    path: FilePath,
    spacing: float | Sequence[float] | None = None,
    *,
    mesh: Mesh | None = None,
    components: int | None = None,
    variable: str | None = None,
) -> Field:
    """Read a field from netCDF, Zarr or .npy. Only .npy needs `spacing`, in km.

    A bare array is (nx, ny, nz, 3) or (nx, ny, nz); one with fewer axes is an x-z section or a line along z.
    If the last of two or three axes has length 3, `components` says whether that is x, y, z (3) or depth (1).
    Other people's netCDF volumes need even coordinates, in any unit of length and either direction; `variable`
    chooses among several. With a `mesh`, each device reads its own slab.

    Args:
        path: the file.
        spacing: in km, for a file that has no coordinates.
        mesh: devices to shard the field over, from `rf.device_mesh`.
        components: 3 for axes or 1 for a scalar, where the shape leaves that open.
        variable: its name, in a netCDF file that has several.
    """
    engine = field_format(path)
    if engine is None:
        raise ValueError(f"{path} is not a field file (netCDF, Zarr or .npy)")
    if engine == "npy" and variable:
        raise ValueError(f"{path} is a bare array, with no variables: leave out `variable`")
    if engine == "npy" and spacing is None:
        raise ValueError(f"{path} holds no coordinates: give `spacing` in km")
    try:
        found = (
            _read_array(path, spacing, mesh, components)
            if engine == "npy"
            else _read_dataset(path, engine, mesh, spacing, variable)
        )
    except (ValueError, EOFError, RuntimeError) as error:
        raise ValueError(f"{path}: {error}") from error
    except OSError as error:
        if not str(error.strerror or error).startswith("NetCDF"):
            raise
        raise OSError(f"{path} is damaged or cut short: was it copied whole? ({error.strerror or error})") from error
    if components not in (None, 3 if found.is_vector else 1):
        raise ValueError(f"components = {components}, and {path} holds {'axes' if found.is_vector else 'a scalar'}")
    if engine != "npy" and spacing is not None and not np.allclose(spacing, found.grid.spacing):
        raise ValueError(f"{path} has its own spacing, {found.grid.spacing} km: leave out `spacing`")
    return found


def _load(stored: Any, mesh: Mesh | None) -> Any:
    if stored.dtype.kind not in "fiu":
        raise ValueError(f"the values are {stored.dtype}, not real numbers")
    require_memory(stored.nbytes / check_mesh(mesh, Grid(stored.shape[:3])), "reading it", host=mesh is None)
    dtype = np.result_type(stored.dtype.newbyteorder("="), np.float32)
    if mesh is None:
        return np.array(stored, dtype=dtype)
    return jax.make_array_from_callback(stored.shape, slab_sharding(mesh), lambda index: np.array(stored[index], dtype))


def _read_array(path: FilePath, spacing: Any, mesh: Mesh | None, components: int | None) -> Field:
    stored = np.load(path, mmap_mode="r")
    tail = stored.shape[3:]
    if stored.ndim in (2, 3) and stored.shape[-1] == 3:
        if components is None:
            raise ValueError(
                f"shape {stored.shape} could be axes, or a scalar three points deep: give `components` 3 or 1"
            )
        tail = (3,) if components == 3 else ()
    space = stored.shape[: stored.ndim - len(tail)]
    values = _load(stored.reshape(-1, 1, space[-1], *tail) if len(space) in (1, 2) else stored, mesh)
    return Field(values, Grid(values.shape[:3], spacing))


def _read_dataset(path: FilePath, engine: str, mesh: Mesh | None, spacing: Any, variable: str | None) -> Field:
    import xarray

    options = {"consolidated": False} if engine == "zarr" else {}
    with xarray.open_dataset(path, engine=engine, cache=False, decode_times=False, **options) as dataset:  # type: ignore[arg-type]
        check_format_version(dataset.attrs, FORMAT_VERSION)
        if dataset.attrs.get("featureType") == "point":
            raise ValueError("this holds a field at scattered points, and one on a grid is needed")
        return field_of(dataset, choose(dataset, variable), spacing, str(path), mesh)


def field_of(dataset: Any, variable: Any, spacing: Any, source: str, mesh: Mesh | None = None) -> Field:
    """One variable of an xarray dataset, loaded, with the profiles that our own files have beside it."""
    array, grid, origin, attributes = arrange(variable, dataset.attrs, spacing, source)
    whole = array.shape[:3] == grid.shape
    vector = (3,) * (array.size > grid.size)
    values = _load(array if whole else np.asarray(array).reshape(*grid.shape, *vector), mesh)
    profiles = {}
    if "format_version" in attributes and "z" in dataset.coords:
        rows = dataset.sortby("z") if np.any(np.diff(dataset["z"]) < 0) else dataset
        profiles = {
            str(name): one.values
            for name, one in rows.variables.items()
            if one.dims == ("z",) and name not in ("z", variable.name)
        }
    return Field(values, grid, attributes, origin, profiles)
