"""`randfield homogenize`."""

import warnings
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

import effective_media as em
import randfield as rf
import solvers
from experiments.cli.options import DEFAULTS, GRID, MODEL, GridOptions, ModelOptions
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
from experiments.ladder import compare_averages
from randfield.parameters import check_range
from solvers import realisations as ensemble


def homogenize(
    file: Path | None = None,
    /,
    *,
    realisations: int = 4,
    tol: float = 1e-6,
    strain: Flag = False,
    shard: Flag = False,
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
        A field of axes, solved as it is. Without one, periodic fields are drawn from the model flags.
    realisations
        How many fields to draw.
    tol
        Relative error of each tensor.
    strain
        Write the local strain of FILE for each unit load to strain.npy.
    shard
        Spread each field over all devices. Several processes always do.
    out
        Folder for homogenize.json.
    """
    run.start(cluster)
    warnings.simplefilter("ignore", rf.SmallBoxWarning)  # check_resolution says more of the same box
    mesh = cluster.mesh(shard)
    check_range("realisations", realisations, 1, include_low=True)
    if strain and (mesh or not (file and out)):
        raise ValueError("--strain needs a field file and --out, on one device")
    with result_files(out, ["homogenize.json"] + ["strain.npy"] * strain, run.force) as files:
        field = rf.read_field(file, box.spacing, mesh=mesh) if file else None
        medium, parameters = model.resolve(field.attributes if field else None)
        grid = field.grid if field else box.grid(ensemble.resolving_spacing(medium.model))
        # A bare array says nothing of the statistics, so there is then no theory to compare with.
        modelled = field is None or "xi" in field.attributes
        if modelled:
            ensemble.check_resolution(medium.model, grid)
        if field:
            solved = [_solve_file(field, medium, box.precision, tol, files.get("strain.npy"))]
            matrices = solved[0].stiffness[None]
            parameters = {name: value for name, value in parameters.items() if modelled or name not in DEFAULTS}
            parameters |= {"file": str(file), "seed": field.attributes.get("seed")}
        else:
            solved = []
            with progress("realisations") as advance:
                for index in range(realisations):
                    key = ensemble.realisation_key(ensemble.seed_key(box.seed), index)
                    solved.append(ensemble.solve_realisation(medium, grid, key, tol, box.precision, mesh))
                    advance(index + 1, realisations)
            matrices = ensemble.medium_estimates(medium, solved)
            parameters["seed"] = box.seed
        mean, error = ensemble.hexagonal_statistics(matrices, medium.rock.density)
        matrix, matrix_error = ensemble.mean_and_error(matrices)
        theory, notes = compare_averages(medium, ["self_consistent", "born", "voigt"] if modelled else [])
        document: dict[str, Any] = {"parameters": parameters, "shape": grid.shape, "spacing": grid.spacing, "tol": tol}
        document |= {"full_field": mean, "standard_error": error, **theory, "notes": notes}
        document |= {"matrix": matrix, "matrix_standard_error": matrix_error}
        document["realisations"] = [one._asdict() for one in solved]
        if files:
            files["homogenize.json"].write_text(to_json(document))
    if jax.process_index():
        return
    if run.json:
        print_json(document)
    else:
        spread = {"± error": error} if len(solved) > 1 else {}
        print_tensors({"full_field": mean, **spread, **theory}, caption(parameters))
        print_matrix(matrix, f"\nthe whole tensor (GPa), from {len(solved)} field(s) of shape {grid.shape}")
    print_notes(notes)


def _solve_file(
    field: rf.Field, medium: em.RandomMedium, precision: str, tol: float, strain: Path | None
) -> ensemble.Solved:
    """Solve a stored field, in its own precision if that is higher, and write its local strain if asked."""
    if not field.is_vector or "fabric" in field.profiles:
        raise ValueError("homogenize needs a field of axes, and this one is a scalar or follows an Earth model")
    s = jnp.asarray(field.values, np.promote_types(field.values.dtype, precision))
    result = solvers.homogenize(medium.rock, s, field.grid.spacing, medium.n, tol, local_strain=strain is not None)
    if strain:
        np.save(strain, np.asarray(result.strain))
    return ensemble.beside_voigt(result, medium, s)
