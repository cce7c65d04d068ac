"""`randfield simulate`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import jax
from jax.sharding import Mesh

import effective_media as em
import randfield as rf
import solvers
from effective_media.internal import LOVE
from experiments.cli.flags import FABRIC, TRIAXIAL, given, unused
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
    save_picture,
    to_json,
)
from experiments.cli.runtime import CLUSTER, RUN, ClusterOptions, Flag, RunOptions
from experiments.cli.simulate_points import PointOptions, draw_at_points, draw_given_data, statistics
from randfield.internal import check_range, check_replaceable
from solvers.internal import seed_key

_COMPARED = {"vpv": ".3f", "vsv": ".3f", "p_anisotropy": "z.2%", "s_anisotropy": "z.2%"}
_DEPTH_COLUMNS = {
    "depth (km)": "{depth:.1f}",
    "xi": "{xi:.2f}",
    **{
        name: "  " + " ".join(f"{{{kind}{name}:>{form[:-3]}6{form[-3:]}}}" for kind in ("target_", "expected_", ""))
        for name, form in _COMPARED.items()
    },
    "uniform share": "{uniform_share:.0%}",
}
_NO_POINTS = PointOptions()


def simulate(
    *,
    out: Path = Path("out"),
    periodic: Flag = False,
    std: float | None = None,
    top: float | None = None,
    tensors: Flag = False,
    shard: Flag = False,
    data: PointOptions = _NO_POINTS,
    model: ModelOptions = MODEL,
    box: GridOptions = GRID,
    cluster: ClusterOptions = CLUSTER,
    run: RunOptions = RUN,
) -> None:
    """
    Parameters
    ----------
    out
        Folder for field.nc, summary.json and field.png, and on an Earth model long_waves.png.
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
    follows_earth = model.saved is not None and model.saved.profile is not None
    if mesh and (tensors or follows_earth):
        raise ValueError("a sharded field can neither store its tensors nor follow an Earth model: leave out --shard")
    if (std := model.fitted.get("std") if std is None else std) is not None:
        check_range("std", std, 0)
        unused("a scalar field has no axes", *FABRIC, "n", "axis", *["material"] * follows_earth)
    if not data.condition:
        unused("there is no --condition", "noise", "well", "curve", "depth_unit")
    rivals = (
        given("points", "condition", "periodic")
        + ["--shard"] * bool(mesh)
        + ["the --fit of an Earth model"] * follows_earth
    )
    if (data.points or data.condition) and rivals[1:]:
        raise ValueError(f"{rivals[0]} cannot be used with {rivals[1]}")
    if data.points:
        with result_files(out, ["points.nc", "summary.json"], run.force) as files:
            summary = draw_at_points(data.points, model, box, std, files["points.nc"])
            files["summary.json"].write_text(to_json(summary))
        _report(summary, run, f"points.nc, summary.json in {out}")
        return
    names = ["summary.json"] if mesh else ["field.nc", "summary.json", "field.png"] + ["long_waves.png"] * follows_earth
    if mesh:
        check_replaceable(out / "field.zarr", run.force)
    with result_files(out, names, run.force) as files:
        if follows_earth:
            field, found = _draw_earth(model, box, periodic, std, top, files["long_waves.png"])
        elif data.condition:
            field, found = draw_given_data(data, model, box, std, top)
        else:
            field, found = _draw(model, box, periodic, std, top or 0.0, mesh)
        summary = {
            "parameters": field.attributes,
            "shape": field.grid.shape,
            "spacing": field.grid.spacing,
        } | found
        if mesh:
            rf.write_field(out / "field.zarr", field, force=run.force)
        elif tensors:
            with progress("tensors") as advance:
                em.write_tensors(files["field.nc"], em.ElasticVolume.from_field(field), progress=advance)
        else:
            rf.write_field(files["field.nc"], field)
        if not mesh:
            save_picture(files["field.png"], field.plot, caption(field.attributes))
        if jax.process_index():
            return
        files["summary.json"].write_text(to_json(summary))
    _report(summary, run, f"{', '.join(['field.zarr', *names] if mesh else names)} in {out}")


def _report(summary: dict[str, Any], run: RunOptions, written: str) -> None:
    if run.json:
        print_json(summary)
    else:
        _print(summary, caption(summary["parameters"]))
    print_notes(summary.get("notes", []))
    note(f"wrote {written}")


def _draw(
    options: ModelOptions, box: GridOptions, periodic: bool, std: float | None, top: float, mesh: Mesh | None
) -> tuple[rf.Field, dict[str, Any]]:
    """A field of axes or a scalar, and its statistics."""
    (medium, parameters), grid = options.resolve(), box.grid()
    parameters |= ({} if std is None else {"std": std}) | {"seed": box.seed, "periodic": periodic}
    draw = rf.sample if std is None else rf.sample_scalar
    values = draw(medium.model, grid, seed_key(box.seed), periodic, dtype=box.precision, mesh=mesh)
    field = rf.Field(values if std is None else std * values, grid, parameters, (0.0, 0.0, top))
    return field, statistics(medium, field.values)


def _draw_earth(
    options: ModelOptions, box: GridOptions, periodic: bool, std: float | None, top: float | None, picture: Path
) -> tuple[rf.Field, dict[str, Any]]:
    """A field that follows a fitted Earth model, and what long waves feel at each depth."""
    if flags := given(*TRIAXIAL):
        raise ValueError(f"a field that follows an Earth model cannot be tilted or triaxial: leave out {flags[0]}")
    if options.xi is not None and std is None:
        raise ValueError("the fit gives xi at every depth: leave out --xi")
    unused("the Earth model gives the density", "density")
    assert options.saved and options.saved.profile
    rock, record = options.rock()
    if std is None and (changed := given("material", "axis")):
        note(f"note: xi was fitted without {changed[0]}; the uniform part makes up the difference")
    profile = replace(options.saved.profile, rock=rock, n=record["n"])
    values = {name: options.fitted[name] for name in ("eta", "k", "D")}
    volume = solvers.simulate_earth(
        profile, box.grid(), seed_key(box.seed), **values, std=std, top=top, periodic=periodic, dtype=box.precision
    )
    field = replace(volume.field, attributes=record | volume.field.attributes | {"seed": box.seed})
    waves = volume.long_waves()
    save_picture(picture, waves.plot, f"What long waves feel: {caption(field.attributes)}")
    columns = {"depth": waves.depth, "xi": field.profiles["xi_profile"], "density": field.profiles["density"]}
    for kind, tensor in (("target_", waves.target), ("expected_", waves.expected), ("", waves.realisation)):
        columns |= {kind + name: getattr(tensor, name) for name in (*LOVE, *_COMPARED)}
    return field, {"profile": records(columns | {"uniform_share": waves.uniform_share})}


def _print(summary: dict[str, Any], title: str) -> None:
    if rows := summary.get("profile"):
        print_records(_DEPTH_COLUMNS, rows[:: 1 + len(rows) // 20], title)
        print(
            "Each column gives what long waves feel (speeds in km/s): the Earth model's target, the medium's expected\n"
            "value, and this realisation's. The uniform share is the part of the anisotropy that is not the fabric's."
        )
    elif "voigt" in summary:
        print_tensors({name: summary[name] for name in ("realisation", "voigt", "born", "self_consistent")}, title)
    else:
        print_table(["u", ""], ([name, f"{value:.4g}"] for name, value in summary["realisation"].items()), title)
