"""`randfield simulate`."""

from pathlib import Path
from typing import Any

import jax
import numpy as np
from jax.sharding import Mesh

import effective_media as em
import randfield as rf
from effective_media.local import mean_stiffness
from effective_media.tensors import azimuthal_average
from effective_media.volume import ElasticVolume, depth_profiles
from experiments.cli.fitted import fitted_profile
from experiments.cli.options import GRID, MODEL, GridOptions, ModelOptions
from experiments.cli.output import (
    caption,
    note,
    print_json,
    print_notes,
    print_records,
    print_table,
    print_tensors,
    progress,
    records,
    result_files,
    to_json,
)
from experiments.cli.runtime import CLUSTER, RUN, ClusterOptions, Flag, RunOptions
from experiments.figures.field import draw_field
from experiments.ladder import compare_averages
from randfield.fields import AXES, pieces
from randfield.files import open_netcdf
from randfield.parameters import check_range
from randfield.staging import check_replaceable
from solvers.realisations import seed_key

_DEPTH_COLUMNS = {
    "depth (km)": "{depth:.1f}",
    "xi": "{xi:.2f}",
    "density": "{density:.3f}",
    "vpv (km/s)": "{vpv:.3f}",
    "vsv (km/s)": "{vsv:.3f}",
    "p_anisotropy": "{p_anisotropy:z.2%}",
    "s_anisotropy": "{s_anisotropy:z.2%}",
}


def simulate(
    *,
    out: Path = Path("out"),
    periodic: Flag = False,
    std: float | None = None,
    top: float | None = None,
    tensors: Flag = False,
    shard: Flag = False,
    model: ModelOptions = MODEL,
    box: GridOptions = GRID,
    cluster: ClusterOptions = CLUSTER,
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
    shard
        Spread the field over all devices, and write field.zarr with no figure. Several processes always do.
    """
    run.start(cluster)
    mesh = cluster.mesh(shard)
    (medium, parameters), grid = model.resolve(), box.grid()
    if model.fitted.get("profile") and model.xi is not None:
        raise ValueError("the fit gives xi at every depth: leave out --xi")
    if (std := model.fitted.get("std") if std is None else std) is not None:
        check_range("std", std, 0)
        parameters["std"] = std
    parameters |= {"seed": box.seed, "periodic": periodic}
    if mesh and (tensors or model.fitted.get("profile")):
        raise ValueError("a sharded field can neither store its tensors nor follow an Earth model")
    names = ["summary.json"] if mesh else ["field.nc", "summary.json", "field.png"]
    if mesh:
        check_replaceable(out / "field.zarr", run.force)
    with result_files(out, names, run.force) as files:
        field = _draw(medium.model, parameters, box, model.fitted, top, mesh)
        summary: dict[str, Any] = {"parameters": field.attributes, "shape": grid.shape, "spacing": grid.spacing}
        if "fabric" in field.profiles:
            summary["profile"] = _depth_summary(ElasticVolume(field, medium.rock, medium.n))
        else:
            summary |= _axes_summary(medium, field.values) if field.is_vector else _scalar_summary(field)
        if mesh:
            rf.write_field(out / "field.zarr", field, force=run.force)
        else:
            rf.write_field(files["field.nc"], field)
            draw_field(files["field.png"], field, medium.model, caption(field.attributes))
        if tensors:
            _store_tensors(files["field.nc"], ElasticVolume(field, medium.rock, medium.n))
        if jax.process_index():
            return
        files["summary.json"].write_text(to_json(summary))
    if run.json:
        print_json(summary)
    else:
        _print(summary, caption(field.attributes))
    print_notes(summary.get("notes", []))
    note(f"wrote {', '.join(['field.zarr', *names] if mesh else names)} in {out}")


def _draw(
    model: rf.VonKarman,
    parameters: dict[str, Any],
    box: GridOptions,
    fitted: dict[str, Any],
    top: float | None,
    mesh: Mesh | None,
) -> rf.Field:
    """A scalar field, a field of axes, or one whose ξ follows a fitted profile."""
    grid, origin = box.grid(), (0.0, 0.0, top or 0.0)
    request = {
        "grid": grid,
        "key": seed_key(box.seed),
        "periodic": parameters["periodic"],
        "dtype": box.precision,
        "mesh": mesh,
    }
    if "std" in parameters:
        return rf.Field(parameters["std"] * rf.sample_scalar(model, **request), grid, parameters, origin)
    if not fitted.get("profile"):
        return rf.Field(rf.sample(model, **request), grid, parameters, origin)
    earth, xi = fitted_profile(fitted["profile"])
    top = float(earth.depth[earth.solid][0]) if top is None else top
    profiles = depth_profiles(earth, xi, top + grid.coordinates(2))
    s = np.array(rf.sample(rf.VonKarman(eta=model.eta, k=model.k, D=model.D), **request))
    s[..., 2] /= profiles["xi_profile"]
    attributes = {name: value for name, value in parameters.items() if name != "xi"}
    return rf.Field(s, grid, attributes, (0.0, 0.0, top), profiles)


def _depth_summary(volume: ElasticVolume) -> list[dict[str, float]]:
    """The Voigt average of each layer of points."""
    field = volume.field
    means = np.concatenate([volume.stiffness(slab).mean(axis=(0, 1)) for slab in pieces(field.grid.shape, axis=2)])
    tensor = em.Hexagonal.from_constants(azimuthal_average(em.to_mandel(means)), field.profiles["density"])
    names = ("density", "vpv", "vsv", "p_anisotropy", "s_anisotropy")
    columns = {name: getattr(tensor, name) for name in names}
    return records({"depth": field.coordinates(2), "xi": field.profiles["xi_profile"], **columns})


def _print(summary: dict[str, Any], title: str) -> None:
    if rows := summary.get("profile"):
        print_records(_DEPTH_COLUMNS, rows[:: 1 + len(rows) // 20], title)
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
    layers = pieces(field.grid.shape, axis=2)
    with progress("tensors") as advance, open_netcdf(path, "a") as dataset:
        dimensions = [dataset.createDimension(name, 6).name for name in ("row", "column")]
        chunks = (1, field.grid.shape[1], layers[0].stop, 6, 6)
        variable = dataset.createVariable("stiffness", field.values.dtype, (*AXES, *dimensions), chunksizes=chunks)
        variable.units = "GPa"
        for done, slab in enumerate(layers, 1):
            variable[:, :, slab] = volume.stiffness(slab)
            advance(done, len(layers))
