"""`randfield simulate`."""

from pathlib import Path
from typing import Any

import jax
import numpy as np

import effective_media as em
import randfield as rf
from effective_media.local import mean_stiffness
from effective_media.volume import ElasticVolume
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
    tensors
        Store the 6×6 stiffness of every point in field.nc too.
    """
    run.start()
    (medium, parameters), grid = model.resolve(), box.grid()
    parameters |= {"seed": box.seed, "periodic": periodic}
    with staged_together(out, ["field.nc", "summary.json", "field.png"], run.force) as files:
        if std is None:
            values = rf.sample(medium.model, grid, box.key(), periodic, dtype=box.precision)
        else:
            check_range("std", std, 0)
            parameters["std"] = std
            values = std * rf.sample_scalar(medium.model, grid, box.key(), periodic, dtype=box.precision)
        field = rf.Field(np.asarray(values), grid, parameters)
        rf.write_field(files["field.nc"], field)
        if tensors:
            _store_tensors(files["field.nc"], ElasticVolume(field, medium.rock, medium.n))
        summary: dict[str, Any] = {"parameters": parameters, "shape": grid.shape, "spacing": grid.spacing}
        summary |= _axes_summary(medium, values) if field.is_vector else _scalar_summary(field)
        files["summary.json"].write_text(to_json(summary))
        draw_field(files["field.png"], field, medium.model, caption(parameters))
    if run.json:
        print(to_json(summary), end="")
    elif field.is_vector:
        print_tensors({name: summary[name] for name in ("realisation", "voigt", "born")}, caption(parameters))
    else:
        print_table(
            ["u", ""], ([name, f"{value:.4g}"] for name, value in summary["realisation"].items()), caption(parameters)
        )
    for remark in summary.get("notes", []):
        note(f"note: {remark}")
    note(f"wrote field.nc, summary.json and field.png in {out}")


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
