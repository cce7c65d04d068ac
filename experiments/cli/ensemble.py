"""`randfield ensemble`."""

import dataclasses
import itertools
import math
import warnings
from pathlib import Path
from typing import Annotated, Any

import jax
import numpy as np
from cyclopts import Parameter

import solvers
from effective_media.internal import LOVE, METHODS, THEORIES, Wave
from experiments.cli.flags import unused
from experiments.cli.options import GRID, MODEL, SCALED, STATIC, GridOptions, ModelOptions
from experiments.cli.output import caption, note, print_json, print_records, progress, result_files, write_csv
from experiments.cli.runtime import CLUSTER, RUN, ClusterOptions, RunOptions
from randfield.internal import DEFAULTS, check_range, check_replaceable
from solvers.internal import (
    MOST_JOBS,
    RECORD,
    Job,
    check_resolution,
    resolving_spacing,
)

_TABLES = ["results.csv", "summary.csv"]


def ensemble(
    *,
    task: Job = "homogenize",
    realisations: int = 4,
    vary: Annotated[list[tuple[str, str]] | None, Parameter(metavar="NAME VALUES")] = None,
    tol: float = 1e-6,
    cycles: tuple[int, int, int] = (8, 0, 0),
    wave: Wave = "SH",
    out: Path = Path("out/ensemble"),
    model: ModelOptions = MODEL,
    box: GridOptions = GRID,
    cluster: ClusterOptions = CLUSTER,
    run: RunOptions = RUN,
) -> None:
    """
    Give a TOML file of these flags, as in `randfield ensemble run.toml`. Run it again to resume or to extend it.

    Parameters
    ----------
    task
        homogenize solves periodic fields. simulate gives the Voigt average of non-periodic ones. effective draws
        nothing, and gives every average. scatter follows a plane wave through periodic fields.
    realisations
        How many fields at each point.
    vary
        A parameter and its values, as in `--vary xi 1,3,10`. Repeat it for every combination.
    tol
        Relative error of each homogenised tensor.
    cycles
        For scatter: how many wavelengths the box holds along x, y and z.
    wave
        For scatter.
    out
        Folder for the saved jobs, results.csv and summary.csv.
    """
    run.start(cluster)
    warnings.filterwarnings("ignore", "the correlation is still")  # check_resolution says more of the same box
    base, parameters = model.resolve()
    points = _points(vary or [])
    unused("--vary sets it", *points[0], *["length"] * ("k" in points[0]))
    if task != "homogenize":
        unused("it is for --task homogenize", "tol")
    elif not box.spacing:
        unused(SCALED, "k", "length")
    follows: dict[str, Any] = {"cycles": cycles, "wave": wave} if task == "scatter" else {}
    if not follows:
        unused("it is for --task scatter", "cycles", "wave")
    if task == "effective":
        unused("--task effective draws no field", "realisations", *vars(box))
        unused("--task effective gives no speeds", "density")
        unused(STATIC, "k", "length", "D", *["vary"] * (bool(vary) and not points[0].keys() & {"xi", "eta"}))
    # The tables are rewritten whenever a run is resumed, but those in another run's folder are not ours to replace.
    for name in _TABLES:
        check_replaceable(out / name, run.force or (out / RECORD).exists())

    solves = task in ("homogenize", "scatter")
    grid = box.shape if solves and not box.spacing else box.grid()
    for medium in (base.varied(**point) for point in points):  # so that a bad point stops the run before it starts
        if solves:
            check_resolution(medium.model, box.grid(resolving_spacing(medium.model)))
    settings = parameters | {"task": task, "tol": tol, **follows, **dataclasses.asdict(box)}
    count = 1 if task == "effective" else realisations
    with progress("jobs") as advance:
        rows = solvers.run_ensemble(
            solvers.ensemble_task(task, base, grid, tol=tol, dtype=box.precision, **follows),
            out,
            points=points,
            realisations=count,
            seed=box.seed,
            settings=settings,
            force=run.force,
            progress=advance,
        )
    if jax.process_index():
        return
    summary = solvers.summarise_ensemble(rows)
    with result_files(out, _TABLES, force=True) as files:
        for name, table in zip(_TABLES, (rows, summary), strict=True):
            write_csv(files[name], [parameters | {"seed": box.seed} | row for row in table])
    if run.json:
        print_json({"parameters": settings, "summary": summary, "results": rows})
    else:
        shared = {name: value for name, value in parameters.items() if name not in points[0]}
        _print(summary, list(points[0]), task, caption(shared))
    note(f"wrote results.csv and summary.csv in {out}")


def _points(vary: list[tuple[str, str]]) -> list[dict[str, float]]:
    axes: dict[str, np.ndarray] = {}
    for name, text in vary:
        if name not in (*DEFAULTS, "length"):
            raise ValueError(f"cannot vary {name!r}: choose among xi, eta, k, length and D")
        try:
            values = np.array(text.split(","), dtype=float)
        except ValueError as error:
            raise ValueError(f"the values of {name}, {text!r}, must be numbers with commas between") from error
        check_range(name, values, 0)
        if {"length": "k"}.get(name, name) in axes:
            raise ValueError(f"--vary sets {name} twice: give all its values in one list")
        axes |= {"k": 1 / values} if name == "length" else {name: values}
    count = math.prod(axis.size for axis in axes.values())
    check_range("the number of points", count, high=MOST_JOBS, include_high=True)
    return [dict(zip(axes, map(float, values), strict=True)) for values in itertools.product(*axes.values())]


def _print(summary: list[dict[str, float]], swept: list[str], task: Job, title: str) -> None:
    def template(name: str, form: str) -> str:
        return " ± ".join(f"{{{key}:{form}}}" for key in (name, f"{name}_error") if key in summary[0])

    columns = {name: f"{{{name}:g}}" for name in swept}
    if task == "effective":
        columns |= {method: template(f"{method}_s_anisotropy", "z.3%") for method in METHODS}
        title += ": s_anisotropy"
    elif task == "scatter":
        columns |= {"f (Hz)": "{frequency:.4g}", "speed (km/s)": template("velocity", ".4f")}
        columns |= {"1/Q": template("inverse_q", ".3e"), "from the grid": "{grid_excess:.1e}"}
        columns |= {one: f"{{{one}_inverse_q:.3e}}" for one in THEORIES if f"{one}_inverse_q" in summary[0]}
    else:
        columns |= {f"{name} (GPa)": template(name, ".3f") for name in LOVE}
        columns |= {name: template(name, "z.3%") for name in ("p_anisotropy", "s_anisotropy")}
    print_records(columns, summary, title)
