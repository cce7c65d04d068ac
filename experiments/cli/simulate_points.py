"""`randfield simulate` at scattered points, and given data."""

import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from cyclopts import Parameter

import effective_media as em
import randfield as rf
import solvers
from effective_media.internal import full_summary, is_well_log
from experiments.cli.flags import given, unused
from experiments.cli.options import GridOptions, ModelOptions
from solvers.internal import seed_key


@Parameter(name="*", group="Points and data")
@dataclass(frozen=True, kw_only=True)
class PointOptions:
    points: Path | None = None
    "A table or .npy file of x, y and z. Write points.nc, with the axes and tensors there, in place of a grid."
    condition: Path | None = None
    "Make the field honour this table of x, y, z and u (or sx, sy, sz), or this well log."
    noise: float | None = None
    "The standard error of those values. Default: the table's own, or 0."
    well: tuple[float, float] | None = None
    "The log's x and y, in km. Default: the middle of the box."
    curve: str | None = None
    "The log's curve. Default: the first compressional one."
    depth_unit: str | None = None
    "m, ft or km, where the log does not say."


def draw_at_points(
    path: Path, options: ModelOptions, box: GridOptions, std: float | None, target: Path
) -> dict[str, Any]:
    """Write the field at a file's points, and return its summary."""
    unused("--points gives the positions", "shape", "spacing", "top")
    unused("the tensors are always stored at --points, and a scalar has none", "tensors")
    positions, (medium, parameters) = em.read_points(path).positions, options.resolve()
    parameters |= ({} if std is None else {"std": std}) | {"seed": box.seed, "points": str(path)}
    draw = rf.sample_at if std is None else rf.sample_scalar_at
    values = np.asarray(draw(medium.model, positions, seed_key(box.seed)), dtype=box.precision) * (std or 1)
    em.write_points(target, positions, values, medium.rock, medium.n, attributes=parameters, force=True)
    return {"parameters": parameters, "count": len(values)} | statistics(medium, values[None, None])


def statistics(medium: em.RandomMedium, values: Any) -> dict[str, Any]:
    """Of a scalar; or the mean tensor of some axes, beside the averages."""
    if values.ndim == 3:
        return {"realisation": {name: float(getattr(values, name)()) for name in ("mean", "std", "min", "max")}}
    mean = em.mean_stiffness(medium.rock, values, medium.n)
    own = full_summary(mean) if isinstance(medium.model, rf.Triaxial) else mean.summary()
    averages, notes = em.compare_averages(medium, ["voigt", "born", "self_consistent"])
    return {"realisation": own, **averages, "realisation_matrix": mean.matrix, "notes": notes}


def draw_given_data(
    data: PointOptions, options: ModelOptions, box: GridOptions, std: float | None, top: float | None
) -> tuple[rf.Field, dict[str, Any]]:
    """A field that honours a table or a log, and its statistics."""
    assert data.condition
    (medium, parameters), key = options.resolve(), seed_key(box.seed)
    parameters |= ({} if std is None else {"std": std}) | {"seed": box.seed, "condition": str(data.condition)}
    if is_well_log(data.condition):
        if std is None:
            raise ValueError("a log conditions a scalar field: give --std, or the --fit of that log")
        fitted = options.saved.document if options.saved else {}
        log = em.read_well_log(data.condition, data.curve or fitted.get("curve"), depth_unit=data.depth_unit)
        grid = box.grid(float(np.ptp(log.depth)) / max(box.shape[2] - 1, 1))
        volume = solvers.simulate_well(
            log,
            medium.model,
            grid,
            key,
            std=std,
            cap_std=not given("std"),
            position=data.well,
            top=top,
            trend=fitted.get("trend", 1),
            noise=data.noise or 0.0,
            rock=medium.rock,
            dtype=box.precision,
        )
        parameters |= {"std": volume.field.attributes["std"], "noise": data.noise or 0.0}
        field = replace(volume.field, attributes=volume.field.attributes | parameters)
        _check_inside(np.array([[field.attributes["well_x"], field.attributes["well_y"], 0]]), grid)
        return field, statistics(medium, field.values)
    unused("it is for a well log", "well", "curve", "depth_unit")
    (positions, values, errors), grid = em.read_points(data.condition), box.grid()
    if values is None:
        raise ValueError(f"{data.condition} has no values: name a column u, or three sx, sy and sz")
    if (values.ndim == 1) == (std is None):
        remedy = "a scalar: give its --std" if std is None else f"axes: leave out {(given('std') or ['--fit'])[0]}"
        raise ValueError(f"{data.condition} holds {remedy}")
    noise = data.noise if data.noise is not None else 0.0 if errors is None else errors
    inside, scale = positions - [0, 0, top or 0.0], std or 1.0
    _check_inside(inside, grid)
    drawn = scale * rf.sample_conditional(
        medium.model, grid, key, inside, values / scale, noise / scale, dtype=box.precision
    )
    parameters |= {"conditions": len(values), "noise": float(np.max(noise))}
    return rf.Field(drawn, grid, parameters, (0.0, 0.0, top or 0.0)), statistics(medium, drawn)


def _check_inside(positions: np.ndarray, grid: rf.Grid) -> None:
    """Points outside count as they should, but they are more often a mistake of units or of origin."""
    cells = positions / grid.spacing
    if outside := int(np.any((cells < -0.5) | (cells > np.array(grid.shape) - 0.5), axis=1).sum()):
        sides = " × ".join(f"{side:g}" for side in grid.extent)
        warnings.warn(f"{outside} of the {len(cells)} position(s) lie outside the box of {sides} km", stacklevel=1)
