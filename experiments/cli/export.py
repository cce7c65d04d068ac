"""`randfield export`."""

from pathlib import Path
from typing import Literal

import randfield as rf
from effective_media.formats.stiffness import write_msat
from effective_media.formats.volumes import write_openswpc, write_specfem, write_vtk
from effective_media.volume import ElasticVolume
from experiments.cli.options import DEFAULTS, MODEL, ModelOptions, Numbers
from experiments.cli.output import caption, note, print_json, print_table, progress, result_files, to_json
from experiments.cli.runtime import RUN, RunOptions
from experiments.ladder import Method, average

Format = Literal["specfem", "specfem-isotropic", "openswpc", "vtk", "msat"]
_NAMES = {"openswpc": "random_medium.nc", "vtk": "field.vti", "msat": "stiffness.txt"}


def export(
    file: Path | None = None,
    /,
    *,
    format: Format = "specfem",
    out: Path = Path("out"),
    method: Method | None = None,
    spacing: Numbers = None,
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
        For msat, the average of the random medium to write. Default: the material itself.
    spacing
        In km, for a .npy file.
    """
    run.start()
    default = Path(_NAMES.get(format, "tomography_model.xyz"))
    target = out if out.suffix == default.suffix else out / default
    if format == "msat":
        _export_tensor(file, spacing, method, target, model, run.force)
    elif file is None:
        raise ValueError(f"--format {format} needs a field file: draw one with randfield simulate")
    else:
        _export_field(rf.read_field(file, spacing), format, target, model, run.force)
    if run.json:
        print_json({"file": str(target), "format": format, "bytes": target.stat().st_size})
    else:
        print_table(["file", "format", "size (MB)"], [[str(target), format, f"{target.stat().st_size / 1e6:.3g}"]])


def _export_tensor(
    file: Path | None, spacing: Numbers, method: Method | None, target: Path, model: ModelOptions, force: bool
) -> None:
    if method:
        medium, parameters = model.resolve(rf.read_field(file, spacing).attributes if file else None)
        write_msat(target, average(medium, method, throw=True), f"{method}: {caption(parameters)}", force=force)
    elif file:
        raise ValueError("msat holds one tensor: give --method for an average of the field's medium, or no field")
    else:
        write_msat(target, model.crystal({}), model.material or "peridotite", force=force)


def _export_field(field: rf.Field, format: Format, target: Path, model: ModelOptions, force: bool) -> None:
    with progress("export") as advance:
        if format in ("openswpc", "vtk"):
            (write_vtk if format == "vtk" else write_openswpc)(target, field, force=force, progress=advance)
            return
        medium, parameters = model.resolve(field.attributes)
        isotropic = format == "specfem-isotropic" or not field.is_vector
        # The tomography format has no place for the parameters, so they go beside it.
        record = f"{target.name}.json"
        with result_files(target.parent, [target.name, record], force) as files:
            volume = ElasticVolume(field, medium.rock, medium.n)
            write_specfem(files[target.name], volume, isotropic=isotropic, progress=advance)
            rock = {name: value for name, value in parameters.items() if name not in DEFAULTS}
            files[record].write_text(to_json(field.header() | rock | {"isotropic": isotropic}))
    if isotropic:
        note("wrote vp, vs and rho: in the Par_file set MODEL = tomo and ANISOTROPY = .false.")
    else:
        note(
            "in the Par_file set MODEL = tomo and ANISOTROPY = .true., "
            "or SPECFEM3D silently reads these 21 constants as vp, vs and rho"
        )
