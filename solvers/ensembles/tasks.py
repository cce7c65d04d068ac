"""The usual tasks of an ensemble, and the summary of its rows."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, get_args

import numpy as np
from jaxtyping import PRNGKeyArray

import effective_media as em
import randfield as rf
from effective_media.internal import LOVE, RATIOS, Wave, require_medium
from solvers.ensembles.running import Task
from solvers.full_field.realisations import (
    hexagonal_statistics,
    mean_and_error,
    medium_estimates,
    resolving_spacing,
    solve_realisation,
)
from solvers.full_field.wave_ensembles import beside_theory, solve_wave

Job = Literal["homogenize", "simulate", "effective", "scatter"]


def ensemble_task(
    name: Job,
    medium: em.RandomMedium,
    grid: rf.Grid | Sequence[int],
    *,
    tol: float = 1e-6,
    dtype: Any = "float32",
    cycles: Sequence[int] = (8, 0, 0),
    wave: Wave = "SH",
) -> Task:
    """A task for `run_ensemble`, whose points may vary xi, eta, k and D.

    Args:
        name: homogenize solves a periodic field. simulate gives the Voigt average of a non-periodic one.
            effective draws nothing, and gives every average. scatter gives the exact mean wave, beside the theories.
        medium: the rock, and the values that a point does not set.
        grid: the box; or only its shape, to space it at a third of each correlation length.
        tol: the relative error of each homogenised tensor.
        dtype: float32 or float64, for the fields.
        cycles: for scatter, how many wavelengths the box holds along x, y and z.
        wave: for scatter, "P", "SH" or "SV".
    """
    if name not in get_args(Job):
        raise ValueError(f"name = {name!r} must be one of {', '.join(get_args(Job))}")

    if name == "scatter":
        require_medium(medium, upright="scattering")

    def job(point: dict[str, float], key: PRNGKeyArray) -> dict[str, float]:
        local = medium.varied(**point)
        if name == "effective":
            return {
                f"{method}_{quantity}": summary[quantity] if summary else np.nan
                for method, summary in em.compare_averages(local).summaries.items()
                for quantity in (*LOVE, *RATIOS)
            }
        box = grid if isinstance(grid, rf.Grid) else rf.Grid(grid, resolving_spacing(local.model))
        if name == "scatter":
            found = beside_theory(local, box, cycles, wave, [solve_wave(local, box, key, cycles, wave, dtype)])
            return {quantity: value for quantity, value in found.summary().items() if not quantity.endswith("_error")}
        if name == "homogenize":
            matrices = medium_estimates(local, [solve_realisation(local, box, key, tol, dtype)])
        else:
            s = rf.sample(local.model, box, key, dtype=dtype)
            matrices = np.asarray(em.mean_stiffness(local.rock, s, local.n))[None]
        upper: Any = np.transpose(np.triu_indices(6)) if isinstance(local.model, rf.Triaxial) else []
        whole = {f"c{i + 1}{j + 1}": matrices[0, i, j] for i, j in upper}
        return hexagonal_statistics(matrices, local.rock.density)[0] | whole

    return job


def summarise_ensemble(rows: Sequence[Mapping[str, Any]]) -> list[dict[str, float]]:
    """The mean of each quantity at each point, and with several realisations its standard error as NAME_error.

    Args:
        rows: the result of `run_ensemble`.
    """
    summary, count = [], 1 + max(row["realisation"] for row in rows)
    for start in range(0, len(rows), count):
        names = list(rows[start])
        point, measured = names[: names.index("realisation")], names[names.index("realisation") + 1 :]
        mean, error = mean_and_error([[row[name] for name in measured] for row in rows[start : start + count]])
        errors = {f"{name}_error": value for name, value in zip(measured, error.tolist(), strict=True) if count > 1}
        summary.append(
            {name: rows[start][name] for name in point} | dict(zip(measured, mean.tolist(), strict=True)) | errors
        )
    return summary
