"""`randfield simulate`."""

from pathlib import Path
from typing import Any

import numpy as np

import effective_media as em
import randfield as rf
from effective_media.local import mean_stiffness
from experiments.cli.options import GRID, MODEL, RUN, Flag, GridOptions, ModelOptions, RunOptions
from experiments.cli.output import caption, note, print_tensors, progress, to_json
from experiments.figures.field import draw_field
from experiments.ladder import compare_averages
from randfield.files import AXES, open_netcdf, slabs
from randfield.staging import staged_together


def simulate(
    *,
    out: Path = Path("out"),
    periodic: Flag = False,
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
    tensors
        Store the 6×6 stiffness of every point in field.nc too.
    """
    run.start()
    (medium, parameters), grid = model.resolve(), box.grid()
    parameters |= {"seed": box.seed, "periodic": periodic}
    with staged_together(out, ["field.nc", "summary.json", "field.png"], run.force) as files:
        field = rf.Field(
            np.asarray(rf.sample(medium.model, grid, box.key(), periodic, dtype=box.precision)),
            grid,
            parameters,
        )
        rf.write_field(files["field.nc"], field)
        if tensors:
            _store_tensors(files["field.nc"], medium, field)
        mean = mean_stiffness(medium.rock, field.values, medium.n)
        averages, notes = compare_averages(medium, ["voigt", "born"])
        summaries = {
            "realisation": em.hexagonal_part(mean, np.eye(3)[2]).tensor.summary(),
            **averages,
        }
        summary: dict[str, Any] = {"parameters": parameters, "shape": grid.shape, "spacing": grid.spacing, **summaries}
        summary |= {"realisation_matrix": mean.matrix, "notes": notes}
        files["summary.json"].write_text(to_json(summary))
        draw_field(files["field.png"], field, medium.model, caption(parameters))
    if run.json:
        print(to_json(summary), end="")
    else:
        print_tensors(summaries, caption(parameters))
    for remark in notes:
        note(f"note: {remark}")
    note(f"wrote field.nc, summary.json and field.png in {out}")


def _store_tensors(path: Path, medium: em.RandomMedium, field: rf.Field) -> None:
    """Map the field to tensors in pieces, and add them to its file."""
    pieces = slabs(field.grid.shape)
    with progress("tensors") as advance, open_netcdf(path, "a") as dataset:
        dimensions = [dataset.createDimension(name, 6).name for name in ("row", "column")]
        variable = dataset.createVariable("stiffness", field.values.dtype, (*AXES, *dimensions), fill_value=False)
        variable.units = "GPa"
        for done, slab in enumerate(pieces, 1):
            variable[slab] = np.asarray(em.stiffness_field(medium.rock, field.values[slab], medium.n))
            advance(done, len(pieces))
