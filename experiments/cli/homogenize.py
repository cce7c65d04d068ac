"""`randfield homogenize`."""

import warnings
from pathlib import Path
from typing import Any, Literal

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import Mesh

import effective_media as em
import randfield as rf
import solvers
from effective_media.internal import Summaries, check_cells, compare_averages, voigt_matrix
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
from randfield.internal import DEFAULTS, check_range
from solvers.internal import (
    Solved,
    check_resolution,
    hexagonal_statistics,
    mean_and_error,
    medium_estimates,
    realisation_key,
    require_solver_memory,
    resolving_spacing,
    seed_key,
    solve_realisation,
)

_THEORIES = ("self_consistent", "born", "voigt")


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
    warnings.simplefilter("ignore", rf.SmallBoxWarning)  # check_resolution says more of the same box
    mesh = cluster.mesh(shard)
    check_range("realisations", realisations, 1, include_low=True)
    if strain and (mesh or not (file and out)):
        raise ValueError("--strain needs a field file and --out, on one device")
    with result_files(out, ["homogenize.json"] + ["strain.npy"] * strain, run.force) as files:
        if file:
            unused("FILE is solved as it is", "realisations", "shape", "seed")
            field = rf.read_field(file, box.spacing, mesh=mesh, components=components, variable=variable)
            grid, (solved, density, theory, notes, parameters) = (
                field.grid,
                _solve_file(field, model, box.precision, tol, files.get("strain.npy"), mesh),
            )
            matrices = solved[0].stiffness[None]
            parameters |= {"file": str(file), "seed": field.attributes.get("seed")}
        else:
            if not box.spacing:
                unused(SCALED, "k", "length")
            unused("no FILE is given", "components", "variable")
            medium, parameters = model.resolve()
            grid, solved = box.grid(resolving_spacing(medium.model)), []
            check_resolution(medium.model, grid)
            with progress("realisations") as advance:
                for index in range(realisations):
                    key = realisation_key(seed_key(box.seed), index)
                    solved.append(solve_realisation(medium, grid, key, tol, box.precision, mesh))
                    advance(index + 1, realisations)
            matrices, density = medium_estimates(medium, solved), medium.rock.density
            parameters["seed"] = box.seed
            theory, notes = compare_averages(medium, _THEORIES)
        mean, error = hexagonal_statistics(matrices, density)
        matrix, matrix_error = mean_and_error(matrices)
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
    field: rf.Field, model: ModelOptions, precision: str, tol: float, strain: Path | None, mesh: Mesh | None
) -> tuple[list[Solved], Any, Summaries, list[str], dict[str, Any]]:
    """Solve a stored field, in its own precision if that is higher: the result, density, theory, notes and record."""
    dtype, theory, notes = np.promote_types(field.values.dtype, precision), Summaries(), list[str]()
    drawn = {name: field.attributes[name] for name in DEFAULTS if name in field.attributes}
    # A bare array says nothing of its statistics, so only flags can give a theory to compare with.
    if drawn or not field.is_vector:
        model.ignore_statistics()
    elif model.given() or model.fit:
        drawn = DEFAULTS | model.fitted | model.given()
    if {"eta", "k", "D"} <= drawn.keys():
        statistics = rf.VonKarman(**{name: (DEFAULTS | drawn)[name] for name in DEFAULTS})
        check_resolution(statistics, field.grid)
    if field.is_vector and "fabric" not in field.profiles:
        rock, record = model.rock(field.attributes)
        if not mesh:
            check_cells(field)
        s, density = jnp.asarray(field.values, dtype), rock.density
        voigt = voigt_matrix(rock, s, record["n"])
        result = solvers.homogenize(rock, s, field.grid.spacing, record["n"], tol, local_strain=strain is not None)
        if drawn.keys() >= DEFAULTS.keys():
            theory, notes = compare_averages(em.RandomMedium(rock, statistics, record["n"]), _THEORIES)
    else:
        if mesh:
            raise ValueError("a scalar field, or one that follows an Earth model, is solved on one device: no --shard")
        require_solver_memory(field.grid, dtype, None, local_strain=True)  # the tensors take as much as the strain
        volume, record = model.volume(field)
        tensors, density = volume.stiffness().astype(dtype), volume.rock.density
        voigt = tensors.mean(axis=(0, 1, 2), dtype=float)
        result = solvers.homogenize(tensors, None, field.grid.spacing, 0, tol, local_strain=strain is not None)
        if volume.follows_earth:
            stack = em.backus_stack(volume.long_waves().expected)
            theory, density = {"expected": em.hexagonal_part(stack, np.eye(3)[2]).tensor.summary()}, stack.density
            notes = ["expected is Backus's average, over the box's depths, of the tensor that long waves feel at each"]
    if strain:
        np.save(strain, np.asarray(result.strain))
    solved = Solved(np.asarray(result.stiffness), voigt, int(result.iterations))
    return [solved], density, theory, notes, drawn | record
