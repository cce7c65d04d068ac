"""`randfield simulate`."""

from functools import partial
from pathlib import Path
from typing import Any

import jax
import numpy as np

import effective_media as em
import randfield as rf
from effective_media.local import mean_stiffness
from effective_media.tensors import azimuthal_average
from effective_media.volume import ElasticVolume, depth_profiles
from experiments.cli.fitted import fitted_profile
from experiments.cli.options import GRID, MODEL, RUN, Flag, GridOptions, ModelOptions, RunOptions
from experiments.cli.output import caption, note, print_table, print_tensors, progress, to_json
from experiments.figures.field import draw_field
from experiments.ladder import compare_averages
from randfield.files import AXES, open_netcdf, slabs
from randfield.parameters import check_range
from randfield.staging import staged_together


def simulate(
    *,
    out: Path = Path("out"),
    periodic: Flag = False,
    std: float | None = None,
    top: float | None = None,
    tensors: Flag = False,
    model: ModelOptions = MODEL,
    box: GridOptions = GRID,
    run: RunOptions = RUN,
) -> None:
    """
    Parameters
    ----------
    out
        Folder for field.nc, summary.json and field.png.
    periodic
        Make the field repeat across the box's faces.
    std
        Draw a scalar field with this standard deviation, such as 0.03 for a 3% speed perturbation.
    top
        Depth of the first layer of points, in km. Default 0, or the top of the solid part of a fitted Earth model.
    tensors
        Store the 6×6 stiffness of every point in field.nc too.
    """
    run.start()
    (medium, parameters), grid = model.resolve(), box.grid()
    if model.fitted.get("profile") and model.xi is not None:
        raise ValueError("the fit gives xi at every depth: leave out --xi")
    check_range("std", 1 if std is None else std, 0)
    parameters |= {"seed": box.seed, "periodic": periodic}
    with staged_together(out, ["field.nc", "summary.json", "field.png"], run.force) as files:
        field = _draw(medium.model, grid, box, parameters, model.fitted, std or model.fitted.get("std"), top)
        volume = partial(ElasticVolume, field, medium.rock, medium.n)
        rf.write_field(files["field.nc"], field)
        if tensors:
            _store_tensors(files["field.nc"], volume())
        summary: dict[str, Any] = {"parameters": field.attributes, "shape": grid.shape, "spacing": grid.spacing}
        if field.profiles:
            summary["profile"] = _depth_summary(volume())
        else:
            summary |= _axes_summary(medium, field.values) if field.is_vector else _scalar_summary(field)
        files["summary.json"].write_text(to_json(summary))
        draw_field(files["field.png"], field, medium.model, caption(field.attributes))
    if run.json:
        print(to_json(summary), end="")
    else:
        _print(summary, caption(field.attributes))
    for remark in summary.get("notes", []):
        note(f"note: {remark}")
    note(f"wrote field.nc, summary.json and field.png in {out}")


def _draw(
    model: rf.VonKarman,
    grid: rf.Grid,
    box: GridOptions,
    parameters: dict[str, Any],
    fitted: dict[str, Any],
    std: float | None,
    top: float | None,
) -> rf.Field:
    """A scalar field, a field of axes, or one whose ξ follows a fitted profile."""
    request = grid, box.key(), parameters["periodic"]
    origin = (0.0, 0.0, top or 0.0)
    if std:
        values = std * rf.sample_scalar(model, *request, dtype=box.precision)
        return rf.Field(np.asarray(values), grid, parameters | {"std": std}, origin)
    if not fitted.get("profile"):
        return rf.Field(np.asarray(rf.sample(model, *request, dtype=box.precision)), grid, parameters, origin)
    earth, xi = fitted_profile(fitted["profile"])
    top = float(earth.depth[earth.solid][0]) if top is None else top
    profiles = depth_profiles(earth, xi, top + grid.coordinates(2))
    s = np.array(rf.sample(rf.VonKarman(eta=model.eta, k=model.k, D=model.D), *request, dtype=box.precision))
    s[..., 2] /= profiles["xi_profile"]
    return rf.Field(
        s, grid, {name: value for name, value in parameters.items() if name != "xi"}, (0.0, 0.0, top), profiles
    )


def _depth_summary(volume: ElasticVolume) -> list[dict[str, float]]:
    """The Voigt average of each layer of points."""
    field = volume.field
    means = np.concatenate([volume.stiffness(slab).mean(axis=(0, 1)) for slab in slabs(field.grid.shape, axis=2)])
    tensor = em.Hexagonal.from_constants(azimuthal_average(em.to_mandel(means)), field.profiles["density"])
    columns = {
        name: np.asarray(getattr(tensor, name)) for name in ("density", "vpv", "vsv", "p_anisotropy", "s_anisotropy")
    }
    columns = {"depth": field.coordinates(2), "xi": field.profiles["xi_profile"], **columns}
    return [dict(zip(columns, row, strict=True)) for row in np.transpose(list(columns.values())).tolist()]


def _print(summary: dict[str, Any], title: str) -> None:
    if rows := summary.get("profile"):
        form = "{depth:.1f}|{xi:.2f}|{density:.3f}|{vpv:.3f}|{vsv:.3f}|{p_anisotropy:z.2%}|{s_anisotropy:z.2%}"
        header = ["depth (km)", "xi", "density", "vpv (km/s)", "vsv (km/s)", "p_anisotropy", "s_anisotropy"]
        print_table(header, (form.format(**row).split("|") for row in rows[:: 1 + len(rows) // 20]), title)
    elif "voigt" in summary:
        print_tensors({name: summary[name] for name in ("realisation", "voigt", "born")}, title)
    else:
        print_table(["u", ""], ([name, f"{value:.4g}"] for name, value in summary["realisation"].items()), title)


def _axes_summary(medium: em.RandomMedium, s: jax.Array) -> dict[str, Any]:
    mean = mean_stiffness(medium.rock, s, medium.n)
    averages, notes = compare_averages(medium, ["voigt", "born"])
    realisation = em.hexagonal_part(mean, np.eye(3)[2]).tensor.summary()
    return {"realisation": realisation, **averages, "realisation_matrix": mean.matrix, "notes": notes}


def _scalar_summary(field: rf.Field) -> dict[str, Any]:
    return {"realisation": {name: float(getattr(field.values, name)()) for name in ("mean", "std", "min", "max")}}


def _store_tensors(path: Path, volume: ElasticVolume) -> None:
    """Map the field to tensors in pieces, and add them to its file."""
    field = volume.field
    pieces = slabs(field.grid.shape, axis=2)
    with progress("tensors") as advance, open_netcdf(path, "a") as dataset:
        dimensions = [dataset.createDimension(name, 6).name for name in ("row", "column")]
        chunks = (1, field.grid.shape[1], pieces[0].stop, 6, 6)
        variable = dataset.createVariable("stiffness", field.values.dtype, (*AXES, *dimensions), chunksizes=chunks)
        variable.units = "GPa"
        for done, slab in enumerate(pieces, 1):
            variable[:, :, slab] = volume.stiffness(slab)
            advance(done, len(pieces))
