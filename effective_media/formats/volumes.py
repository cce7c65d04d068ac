"""Gridded models for SPECFEM3D, OpenSWPC and ParaView. Each is written a few planes at a time."""

import json
import shutil
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from effective_media.earth.volume import ElasticVolume, check_cells
from effective_media.elasticity.tensors import isotropic_moduli, p_modulus
from effective_media.formats.frames import turned
from randfield import Field, write_field
from randfield.internal import AXES, FilePath, open_netcdf, pieces, staged

Progress = Callable[[int, int], None]


def _unreported(done: int, total: int) -> None:
    """The default progress function."""


def _require_space(path: Path, size: float) -> None:
    free = shutil.disk_usage(path.parent).free
    if size > free:
        raise OSError(
            f"the export needs about {size / 2**30:,.1f} GiB, and {path.parent} has {free / 2**30:,.1f} GiB free"
        )


def _east_north_up(stiffness: np.ndarray) -> np.ndarray:
    """The 21 constants in Pa, in SPECFEM3D's axes."""
    rows, columns = np.triu_indices(6)
    return 1e9 * turned(stiffness, "enu")[..., rows, columns]


def write_specfem(
    path: FilePath,
    volume: ElasticVolume,
    *,
    isotropic: bool = False,
    origin: Sequence[float] = (0.0, 0.0),
    force: bool = False,
    progress: Progress = _unreported,
) -> None:
    """Write SPECFEM3D Cartesian's tomography file, in SI units and with axes east, north and up.

    The 21 constants need MODEL = tomo and ANISOTROPY = .true. in the Par_file: otherwise SPECFEM3D reads the first
    three of them as vp, vs and rho, and says nothing. `isotropic` writes those for each point's isotropic part.
    `origin` moves the box east and north by so many km, as a UTM mesh needs.

    Args:
        path: the file.
        volume: the field with its rock.
        isotropic: whether to write vp, vs and density in place of the 21 constants.
        origin: east and north, in km.
        force: whether to replace a file that exists.
        progress: called with the number done and the total.
    """
    field = volume.field
    if np.shape(origin) != (2,) or not np.all(np.abs(origin) < 20_040):  # half way round the Earth
        raise ValueError(f"origin = {origin} must be two distances, east and north, in km and not in metres")
    if isotropic and field.is_vector and not volume.n:
        varies = "varies only with depth" if volume.follows_earth else "is uniform"
        warnings.warn(
            f"turning a crystal does not change its isotropic part, so this model {varies}: for isotropic "
            "heterogeneity draw a scalar field, with `std`",
            stacklevel=2,
        )
    if volume.follows_earth and field.header()["format_version"] == 1:
        warnings.warn(
            "this field is of format 1, and long waves feel it up to 0.5% slower than its Earth model, with the "
            "fabric's anisotropy alone: draw it again for one that matches",
            stacklevel=2,
        )
    if min(field.grid.shape) < 2:
        raise ValueError(f"SPECFEM3D interpolates, so it needs two points along each axis, not {field.grid.shape}")
    north, east, down = (
        1000 * (field.coordinates(axis) + shift) for axis, shift in enumerate((origin[1], origin[0], 0))
    )
    layers = pieces(field.grid.shape, axis=2, points=2**16)[::-1]
    form = "%.10g %.10g %.10g" + " %.7g" * (3 if isotropic else 22) + "\n"
    low, high = np.full(3, np.inf), np.zeros(3)
    with staged(path, force) as temporary, temporary.open("w", encoding="ascii", newline="\n") as file:
        _require_space(temporary, field.grid.size * (45 if isotropic else 300))
        steps = [1000 * field.grid.spacing[axis] for axis in (1, 0, 2)]
        for line in (
            [east[0], north[0], -down[-1], east[-1], north[-1], -down[0]],
            steps,
            [east.size, north.size, down.size],
        ):
            file.write(" ".join(f"{value:z.10g}" for value in line) + "\n")
        ranges_at = file.tell()
        file.write(" " * 77 + "\n")
        for done, piece in enumerate(layers, 1):
            # Up is slowest, then north, then east.
            stiffness, density = (np.moveaxis(part, 2, 0)[::-1] for part in volume.at_depths(piece))
            bulk, shear = isotropic_moduli(stiffness)
            speeds = 1000 * np.stack([np.sqrt(p_modulus(bulk, shear) / density), np.sqrt(shear / density), density], -1)
            low, high = np.minimum(low, speeds.min(axis=(0, 1, 2))), np.maximum(high, speeds.max(axis=(0, 1, 2)))
            up, y, x = np.meshgrid(0.0 - down[piece][::-1], north, east, indexing="ij")
            columns = [speeds] if isotropic else [_east_north_up(stiffness), speeds[..., 2:]]
            table = np.concatenate([np.stack([x, y, up], -1), *columns], -1)
            file.write(form * x.size % tuple((table + 0.0).ravel().tolist()))
            progress(done, len(layers))
        file.seek(ranges_at)
        file.write(" ".join(f"{value:.6e}" for value in np.stack([low, high], -1).ravel()))


def write_openswpc(path: FilePath, field: Field, *, force: bool = False, progress: Progress = _unreported) -> None:
    """Write a scalar field as OpenSWPC's random medium: a fractional speed perturbation u, which it tiles.

    A vertical section is written for its 2-D codes, and anything else for the 3-D one. OpenSWPC ignores the file's
    spacing, so its own must be the field's. It also scales the density by 1 + 0.8u.

    Args:
        path: the file.
        field: the values with their grid.
        force: whether to replace a file that exists.
        progress: called with the number done and the total.
    """
    if field.is_vector:
        raise ValueError("OpenSWPC needs a scalar field: draw one with `std` and `periodic`")
    check_cells(field)
    if not field.attributes.get("periodic", True):
        warnings.warn("OpenSWPC tiles its random medium, and this field is not periodic: expect seams", stacklevel=2)
    if "fabric" in field.profiles:
        warnings.warn("OpenSWPC gets the perturbation alone: give it the Earth model in its own input", stacklevel=2)
    axes = openswpc_axes(field)
    names = list(AXES if len(axes) == 3 else AXES[::2])
    with staged(path, force) as temporary, open_netcdf(temporary, "w", format="NETCDF3_CLASSIC") as dataset:
        _require_space(temporary, 4 * field.grid.size)
        dataset.set_fill_off()
        dataset.randfield = json.dumps(field.header())  # the classic format has no 64-bit integers
        # OpenSWPC finds dimensions and variables by position, so this order matters.
        for name, axis in zip(names, axes, strict=True):
            dataset.createDimension(name, field.grid.shape[axis])
        coordinates = [dataset.createVariable(name, "f4", (name,)) for name in names]
        variable = dataset.createVariable("random media", "f4", names[::-1])
        for axis, coordinate in zip(axes, coordinates, strict=True):
            coordinate.units = "km"
            coordinate[:] = field.coordinates(axis)
        layers = pieces(field.grid.shape, axis=2, points=2**22)
        for done, piece in enumerate(layers, 1):
            variable[piece] = np.asarray(field.values[:, :, piece]).T.reshape(-1, *variable.shape[1:])
            progress(done, len(layers))


def openswpc_axes(field: Field) -> tuple[int, ...]:
    """The field's axes that OpenSWPC gets: two for a vertical section, and otherwise all three."""
    return field.grid.axes if field.grid.axes in ((0, 2), (1, 2)) else (0, 1, 2)


def write_vtk(path: FilePath, field: Field, *, force: bool = False, progress: Progress = _unreported) -> None:
    """Write VTK image data (.vti) in km, with x north, y east and z down.

    Where an Earth model is isotropic there is no fabric, and the axes are written as zero.

    Args:
        path: the file.
        field: the values with their grid.
        force: whether to replace a file that exists.
        progress: called with the number done and the total.
    """
    if gaps := field.describe_cells(lambda values: ~np.isfinite(values)):
        warnings.warn(f"the field is NaN or infinite in {gaps}, and the file keeps those as they are", stacklevel=2)
    if field.is_vector and "fabric" in field.profiles and not field.profiles["fabric"].all():
        # A zero vector draws no glyph.
        field = replace(field, values=np.asarray(field.values) * (field.profiles["fabric"] > 0)[:, None])
    name, role, components = ("s", "Vectors", 3) if field.is_vector else ("u", "Scalars", 1)
    extent = " ".join(f"0 {n - 1}" for n in field.grid.shape)
    origin, spacing = (" ".join(map(str, values)) for values in (field.origin, field.grid.spacing))
    numbers = {
        key: value for key, value in field.header().items() if isinstance(value, int | float) and key.isidentifier()
    }
    lines = [
        '<?xml version="1.0"?>',
        '<VTKFile type="ImageData" version="1.0" byte_order="LittleEndian" header_type="UInt64">',
        f'<ImageData WholeExtent="{extent}" Origin="{origin}" Spacing="{spacing}"><FieldData>',
        *(
            f'<DataArray type="Float64" Name="{key}" NumberOfTuples="1" format="ascii">{value}</DataArray>'
            for key, value in numbers.items()
        ),
        f'</FieldData><Piece Extent="{extent}"><PointData {role}="{name}">',
        f'<DataArray type="Float32" Name="{name}" NumberOfComponents="{components}" format="appended" offset="0"/>',
        '</PointData></Piece></ImageData><AppendedData encoding="raw">_',
    ]
    size, layers = 4 * components * field.grid.size, pieces(field.grid.shape, axis=2, points=2**22)
    with staged(path, force) as temporary, temporary.open("wb") as file:
        _require_space(temporary, size)
        file.write("\n".join(lines).encode() + size.to_bytes(8, "little"))
        for done, piece in enumerate(layers, 1):
            file.write(np.asarray(field.values[:, :, piece], "<f4").swapaxes(0, 2).tobytes())
            progress(done, len(layers))
        file.write(b"\n</AppendedData></VTKFile>\n")


def write_tensors(
    path: FilePath, volume: ElasticVolume, *, force: bool = False, progress: Progress = _unreported
) -> None:
    """Write a field's netCDF file with the 6×6 stiffness of every point too, a few planes at a time.

    Args:
        path: the file.
        volume: the field with its rock.
        force: whether to replace a file that exists.
        progress: called with the number done and the total.
    """
    field = volume.field
    layers = pieces(field.grid.shape, axis=2)
    with staged(path, force) as temporary:
        write_field(temporary, field)
        with open_netcdf(temporary, "a") as dataset:
            dimensions = [dataset.createDimension(name, 6).name for name in ("row", "column")]
            chunks = (1, field.grid.shape[1], layers[0].stop, 6, 6)
            variable = dataset.createVariable("stiffness", field.values.dtype, (*AXES, *dimensions), chunksizes=chunks)
            variable.units = "GPa"
            for done, slab in enumerate(layers, 1):
                variable[:, :, slab] = volume.stiffness(slab)
                progress(done, len(layers))
