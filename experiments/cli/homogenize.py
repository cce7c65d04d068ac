"""`randfield homogenize`."""

from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import jax
import numpy as np

import effective_media as em
import randfield as rf
import solvers
from experiments.cli.flags import unused
from experiments.cli.options import GRID, MODEL, SCALED, GridOptions, ModelOptions
from experiments.cli.output import (
    caption,
    print_json,
    print_matrix,
    print_notes,
    print_tensors,
    progress,
    result_files,
    to_json,
)
from experiments.cli.runtime import CLUSTER, RUN, ClusterOptions, Flag, RunOptions
from randfield.internal import DEFAULTS, recorded_model
from solvers.internal import (
    resolving_spacing,
    seed_key,
)


def homogenize(
    file: Path | None = None,
    /,
    *,
    realisations: int = 4,
    tol: float = 1e-6,
    strain: Flag = False,
    shard: Flag = False,
    components: Literal[1, 3] | None = None,
    variable: str | None = None,
    out: Path | None = None,
    model: ModelOptions = MODEL,
    box: GridOptions = GRID,
    cluster: ClusterOptions = CLUSTER,
    run: RunOptions = RUN,
) -> None:
    """
    Parameters
    ----------
    file
        A stored field, solved as it is. Without one, periodic fields are drawn from the model flags.
    realisations
        How many fields to draw.
    tol
        Relative error of each tensor.
    strain
        Write the local strain of FILE for each unit load to strain.npy.
    shard
        Spread each field over all devices. Several processes always do.
    components
        For a .npy file whose shape could be either: 3 for axes, or 1 for a scalar.
    variable
        The variable of a netCDF file that has several.
    out
        Folder for homogenize.json.
    """
    run.start(cluster)
    mesh = cluster.mesh(shard)
    if strain and (mesh or not (file and out)):
        raise ValueError("--strain needs a field file and --out, on one device")
    with result_files(out, ["homogenize.json"] + ["strain.npy"] * strain, run.force) as files:
        if file:
            unused("FILE is solved as it is", "realisations", "shape", "seed")
            field = rf.read_field(file, box.spacing, mesh=mesh, components=components, variable=variable)
            grid, (volume, parameters) = field.grid, _labelled(field, model)
            parameters |= {"file": str(file), "seed": field.attributes.get("seed")}
            result = solvers.homogenize_field(volume, tol=tol, dtype=box.precision, local_strain=strain)
            if strain:
                np.save(files["strain.npy"], np.asarray(result.strain))
        else:
            if not box.spacing:
                unused(SCALED, "k", "length")
            unused("no FILE is given", "components", "variable")
            medium, parameters = model.resolve()
            grid, parameters["seed"] = box.grid(resolving_spacing(medium.model)), box.seed
            with progress("realisations") as advance:
                result = solvers.homogenize_ensemble(
                    medium,
                    grid,
                    seed_key(box.seed),
                    realisations,
                    tol=tol,
                    dtype=box.precision,
                    mesh=mesh,
                    progress=advance,
                )
        document: dict[str, Any] = {"parameters": parameters, "shape": grid.shape, "spacing": grid.spacing, "tol": tol}
        document |= {"full_field": result.mean, "standard_error": result.error, **result.theory.summaries}
        document |= {
            "notes": result.theory.notes,
            "matrix": result.stiffness.matrix,
            "matrix_standard_error": result.stiffness_error,
        }
        document["realisations"] = [one._asdict() for one in result.realisations]
        if files:
            files["homogenize.json"].write_text(to_json(document))
    if jax.process_index():
        return
    if run.json:
        print_json(document)
    else:
        print_tensors(result.ladder().summaries, caption(parameters))
        count = len(result.realisations)
        print_matrix(result.stiffness, f"\nthe whole tensor (GPa), from {count} field(s) of shape {grid.shape}")
    print_notes(result.theory.notes)


def _labelled(field: rf.Field, model: ModelOptions) -> tuple[em.ElasticVolume, dict[str, Any]]:
    """The field with its rock, and its record. Flags describe only a bare array, which says nothing of itself."""
    stored = recorded_model(field.attributes)
    drawn = {
        name: field.attributes[name]
        for name in (stored.parameters() if stored else DEFAULTS)
        if name in field.attributes
    }
    if drawn or not field.is_vector:
        model.ignore_statistics()
    elif model.given() or model.is_triaxial or model.fit:
        drawn = model.resolve()[0].model.parameters()
    volume, record = model.volume(replace(field, attributes=field.attributes | drawn))
    return volume, drawn | record
