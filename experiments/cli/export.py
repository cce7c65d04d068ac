"""`randfield export`."""

from pathlib import Path
from typing import Any, Literal

import effective_media as em
import randfield as rf
from effective_media import average, compare_averages
from effective_media.internal import Frame, Method, openswpc_axes
from experiments.cli.flags import FABRIC, ROCK, STATISTICS, given, unused
from experiments.cli.options import MODEL, STATIC, ModelOptions, Numbers, ignore_eta
from experiments.cli.output import (
    caption,
    note,
    print_json,
    print_table,
    print_tensors,
    progress,
    result_files,
    to_json,
)
from experiments.cli.runtime import RUN, RunOptions

Format = Literal["specfem", "specfem-isotropic", "openswpc", "vtk", "msat"]
_NAMES = {"openswpc": "random_medium.nc", "vtk": "field.vti", "msat": "stiffness.txt"}


def export(
    file: Path | None = None,
    /,
    *,
    format: Format = "specfem",
    out: Path = Path("out"),
    method: Method | None = None,
    to_frame: Frame = "nwu",
    origin: tuple[float, float] = (0.0, 0.0),
    spacing: Numbers = None,
    components: Literal[1, 3] | None = None,
    variable: str | None = None,
    model: ModelOptions = MODEL,
    run: RunOptions = RUN,
) -> None:
    """
    Parameters
    ----------
    file
        A field. It brings its own rock, unless --material names another. msat needs no field.
    format
        What to write.
    out
        A folder, or a file name with the format's suffix.
    method
        For msat, the average of the random medium to write. Default: self_consistent if any flag describes a random
        medium, and otherwise the material itself.
    to_frame
        For msat, the axes to write in: MSAT's own north, west, up; or ned, as everywhere else here.
    origin
        For SPECFEM3D, how far east and north to move the box, in km, as for a UTM mesh.
    spacing
        In km, for a .npy file.
    components
        For a .npy file whose shape could be either: 3 for axes, or 1 for a scalar.
    variable
        The variable of a netCDF file that has several.
    """
    run.start()
    default = Path(_NAMES.get(format, "tomography_model.xyz"))
    target = out if out.suffix == default.suffix else out / default
    document: dict[str, Any] = {"file": str(target), "format": format}
    if not format.startswith("specfem"):
        unused("it is for SPECFEM3D", "origin")
    if not file:
        unused("no field is given", "spacing", "components", "variable")
    field, tensors = rf.read_field(file, spacing, components=components, variable=variable) if file else None, {}
    if format == "msat":
        tensors = _export_tensor(field, method, target, model, to_frame, run.force)
    elif field is None:
        raise ValueError(f"--format {format} needs a field file: draw one with randfield simulate")
    else:
        unused("it is for --format msat", "method", "to_frame")
        if format.startswith("specfem"):
            _export_volume(field, format == "specfem-isotropic", origin, target, model, run.force)
        else:
            unused(f"--format {format} holds the field alone", *STATISTICS, *ROCK, "fit")
            _export_field(field, format, target, run.force)
    if run.json:
        print_json(document | {"bytes": target.stat().st_size} | tensors)
        return
    print_table(["file", "format", "size (MB)"], [[str(target), format, f"{target.stat().st_size / 1e6:.3g}"]])
    if tensors:
        print_tensors(tensors, "\nthe Born tensor that was written, beside the more accurate one")


def _export_tensor(
    field: rf.Field | None, method: Method | None, target: Path, model: ModelOptions, frame: Frame, force: bool
) -> dict[str, Any]:
    if field and not (
        method and ({"xi", "covariance_xx"} & {*field.attributes} or given(*FABRIC, "fit")) and field.is_vector
    ):
        raise ValueError(
            "msat holds one tensor: give no field, or --method for an average of the medium of a field of axes that "
            "has one xi"
        )
    unused(STATIC, "k", "length", "D")
    if not (method or model.is_random):
        em.write_msat(target, model.crystal({}), model.material or "peridotite", frame=frame, force=force)
        return {}
    (medium, parameters), method = model.resolve(field.attributes if field else None), method or "self_consistent"
    ignore_eta(method)
    comment = f"{method}: {caption(parameters)}"
    em.write_msat(target, average(medium, method), comment, frame=frame, force=force)
    note(f"wrote the tensor of {comment}")
    return compare_averages(medium, ["born", "self_consistent"])[0] if method == "born" else {}


def _export_field(field: rf.Field, format: Format, target: Path, force: bool) -> None:
    with progress("export") as advance:
        (em.write_vtk if format == "vtk" else em.write_openswpc)(target, field, force=force, progress=advance)
    if format == "openswpc":
        steps = [field.grid.spacing[axis] for axis in openswpc_axes(field)]
        names = ("dx", "dy", "dz") if len(steps) == 3 else ("dx", "dz")
        note(
            f"this is for OpenSWPC's {len(steps)}-D code, which ignores the file's spacing: set "
            + ", ".join(f"{name} = {step:g}" for name, step in zip(names, steps, strict=True))
            + ". It scales the speeds by 1 + u, and the density by 1 + 0.8u"
        )


def _export_volume(
    field: rf.Field, isotropic: bool, origin: tuple[float, float], target: Path, model: ModelOptions, force: bool
) -> None:
    model.ignore_statistics()
    volume, rock = model.volume(field)
    isotropic = isotropic or not (field.is_vector or volume.follows_earth)
    # The tomography format has no place for the parameters, so they go beside it.
    record = f"{target.name}.json"
    with progress("export") as advance, result_files(target.parent, [target.name, record], force) as files:
        em.write_specfem(files[target.name], volume, isotropic=isotropic, origin=origin, progress=advance)
        files[record].write_text(to_json(field.header() | rock | {"isotropic": isotropic, "origin": origin}))
    east, north, down = (
        1000 * (field.coordinates(a)[[0, -1]] + b) for a, b in ((1, origin[0]), (0, origin[1]), (2, 0))
    )
    spans = "east {:.10g} to {:.10g} m, north {:.10g} to {:.10g} m, depth {:.10g} to {:.10g} m".format(
        *east, *north, *down
    )
    note(f"the box spans {spans}; outside it SPECFEM3D repeats the edge's values")
    if isotropic:
        note("wrote vp, vs and rho: in the Par_file set MODEL = tomo and ANISOTROPY = .false.")
    else:
        note(
            "use SPECFEM3D 4 or later, and in the Par_file set MODEL = tomo and ANISOTROPY = .true., or it silently "
            "reads these 21 constants as vp, vs and rho. It underestimates the fastest vp, so shorten its suggested "
            "time step by a fifth"
        )
