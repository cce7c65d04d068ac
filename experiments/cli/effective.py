"""`randfield effective`."""

from pathlib import Path
from typing import Any, Literal

import numpy as np

import effective_media as em
import randfield as rf
from effective_media import compare_averages
from experiments.cli.flags import unused
from experiments.cli.options import MODEL, STATIC, ModelOptions
from experiments.cli.output import (
    caption,
    note,
    print_json,
    print_matrix,
    print_notes,
    print_table,
    print_tensors,
    result_files,
    save_picture,
    to_json,
    write_csv,
)
from experiments.cli.runtime import RUN, RunOptions
from randfield.internal import check_range

Sweep = tuple[Literal["xi", "eta", "k", "length", "D"], float, float, int]


def effective(
    *, sweep: Sweep | None = None, out: Path | None = None, model: ModelOptions = MODEL, run: RunOptions = RUN
) -> None:
    """
    Parameters
    ----------
    sweep
        NAME FIRST LAST COUNT: vary one parameter in equal ratios, as in `--sweep xi 0.1 100 31`.
    out
        Folder for effective.json, or for a sweep's sweep.csv and sweep.png.
    """
    run.start()
    medium, parameters = model.resolve()
    unused(STATIC, "k", "length", "D")
    if sweep is not None:
        unused("--sweep sets it", *{sweep[0]} & {"xi", "eta"})
        _sweep(medium, parameters, sweep, out, run)
        return
    summaries, notes = compare_averages(medium)
    bounds = {side: summaries[f"hs_{side}"] for side in ("lower", "upper")}
    named = {name: summary for name, summary in summaries.items() if not name.startswith("hs_")}
    document = {**named, "hashin_shtrikman": bounds, "parameters": parameters, "notes": notes}
    solved = [name for name in summaries if summaries[name] and isinstance(medium.model, rf.Triaxial)]
    matrices = {name: np.asarray(em.average(medium, name)) for name in solved}
    for name, matrix in matrices.items():
        summaries[name]["matrix"] = matrix  # type: ignore[index, assignment]
    with result_files(out, ["effective.json"], run.force) as files:
        if out:
            files["effective.json"].write_text(to_json(document))
    if run.json:
        print_json(document)
    else:
        print_tensors(summaries, caption(parameters))
        if best := next((name for name in ("self_consistent", "born", "voigt") if name in matrices), None):
            print_matrix(
                matrices[best], f"\nthe whole {best} tensor (GPa); A to thomsen_delta are of its average over azimuth"
            )
    print_notes(notes)


def _sweep_values(name: str, first: float, last: float, count: int) -> np.ndarray:
    """Values in equal ratios."""
    check_range(name, [first, last], 0)
    check_range("the sweep's count", count, 2, 10_000, include_low=True, include_high=True)
    return np.geomspace(first, last, count)


def _sweep(
    medium: em.RandomMedium, parameters: dict[str, Any], sweep: Sweep, out: Path | None, run: RunOptions
) -> None:
    name, values = sweep[0], _sweep_values(*sweep)
    if name not in ("xi", "eta"):
        note(f"note: the static tensors do not depend on {name}; scattering does")
    with result_files(out, ["sweep.csv", "sweep.png"], run.force) as files:
        result = em.sweep_averages(medium, name, values)
        rows = [
            {name: row[name], "method": ""} | parameters | ({"k": 1 / row[name]} if name == "length" else {}) | row
            for row in result.rows()
        ]
        if out:
            write_csv(files["sweep.csv"], rows)
            fixed = {key: entry for key, entry in parameters.items() if key != {"length": "k"}.get(name, name)}
            save_picture(files["sweep.png"], result.plot, caption(fixed))
    if run.json:
        print_json({"sweep": rows, "notes": result.notes})
    else:
        print_table(*result.table(), "s_anisotropy")
    print_notes(result.notes)
    note(f"wrote sweep.csv and sweep.png in {out}" if out else "add --out FOLDER for a CSV file and a plot")
