"""Gridded models for SPECFEM3D, OpenSWPC and ParaView. Each is written a few planes at a time."""

import json
import shutil
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np

from effective_media.tensors import isotropic_moduli, p_modulus
from effective_media.volume import ElasticVolume, check_perturbation
from randfield.fields import AXES, Field, pieces
from randfield.files import open_netcdf
from randfield.staging import FilePath, staged

Progress = Callable[[int, int], None]
# The Voigt index and sign, in north-east-down axes, of each component in east-north-up axes.
_ENU_ORDER, _ENU_SIGN = np.array([1, 0, 2, 4, 3, 5]), np.array([1, 1, 1, -1, -1, 1])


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
    return stiffness[..., _ENU_ORDER[rows], _ENU_ORDER[columns]] * (1e9 * _ENU_SIGN[rows] * _ENU_SIGN[columns])


def write_specfem(
    path: FilePath,
    volume: ElasticVolume,
    *,
    isotropic: bool = False,
    force: bool = False,
    progress: Progress = _unreported,
) -> None:
    """Write SPECFEM3D Cartesian's tomography file, in SI units and with axes east, north and up.

    The 21 constants need MODEL = tomo and ANISOTROPY = .true. in the Par_file: otherwise SPECFEM3D reads the first
    three of them as vp, vs and rho, and says nothing. `isotropic` writes those for each point's isotropic part.
    """
    field = volume.field
    if min(field.grid.shape) < 2:
        raise ValueError(f"SPECFEM3D interpolates, so it needs two points along each axis, not {field.grid.shape}")
    north, east, down = (1000 * field.coordinates(axis) for axis in range(3))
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
    """Write a scalar field as OpenSWPC's 3-D random medium: a fractional speed perturbation, which it tiles."""
    if field.is_vector:
        raise ValueError("OpenSWPC needs a scalar field: draw one with simulate --std 0.03 --periodic")
    check_perturbation(field)
    if not field.attributes.get("periodic", True):
        warnings.warn("OpenSWPC tiles its random medium, and this field is not periodic: expect seams", stacklevel=2)
    with staged(path, force) as temporary, open_netcdf(temporary, "w", format="NETCDF3_CLASSIC") as dataset:
        _require_space(temporary, 4 * field.grid.size)
        dataset.set_fill_off()
        dataset.randfield = json.dumps(field.header())  # the classic format has no 64-bit integers
        # OpenSWPC finds dimensions and variables by position, so this order matters.
        for name, size in zip(AXES, field.grid.shape, strict=True):
            dataset.createDimension(name, size)
        coordinates = [dataset.createVariable(name, "f4", (name,)) for name in AXES]
        variable = dataset.createVariable("random media", "f4", AXES[::-1])
        for axis, coordinate in enumerate(coordinates):
            coordinate.units = "km"
            coordinate[:] = field.coordinates(axis)
        layers = pieces(field.grid.shape, axis=2, points=2**22)
        for done, piece in enumerate(layers, 1):
            variable[piece] = np.asarray(field.values[:, :, piece]).T
            progress(done, len(layers))


def write_vtk(path: FilePath, field: Field, *, force: bool = False, progress: Progress = _unreported) -> None:
    """Write VTK image data (.vti) in km, with x north, y east and z down."""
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
