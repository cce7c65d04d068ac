"""From named columns to an Earth model: units, the direction of depth, layers, Q, and the checks against physics."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from effective_media.earth.model import EARTH_RADIUS, EarthModel
from effective_media.formats.table import Row, Table
from randfield.internal import DENSITIES, LENGTHS, SPEEDS, unit_name

PLACES = ("depth", "radius", "z", "height", "thickness")  # where a file has several, the first counts
_LARGEST_RADIUS = 7000  # km; a larger number is in metres
_HALF_SPACE = 100.0  # km of a half-space that get rows of their own, at the least


@dataclass(frozen=True)
class Columns:
    """What a reader found: a value for each row under each standard name, and what the file says of them."""

    rows: list[Row]
    values: dict[str, np.ndarray]
    units: dict[str, str] = field(default_factory=dict)
    facts: dict[str, Any] = field(default_factory=dict)  # further arguments of EarthModel
    notes: tuple[str, ...] = ()


def number_rows(table: Table, widths: range, after: int = 0) -> tuple[list[Row], list[list[float]]]:
    """The rows of numbers below a line. Titles may precede them, and labels stand between, but nothing else."""
    rows: list[Row] = []
    values: list[list[float]] = []
    for row in table.rows:
        if row.line <= after or row.is_comment or table.is_words(row):
            continue
        numbers, rest = table.numbers(row)
        if not rest and len(numbers) in widths:
            rows.append(row)
            values.append(numbers)
        elif rows or 2 * sum(table.number(cell, row) is not None for cell in row.filled) > max(
            widths[0], len(row.filled)
        ):
            expected = len(values[0]) if values else f"{widths[0]} or more"
            raise table.error(f"expected {expected} numbers, and found {row.text.strip()[:60]!r}", row)
    if not rows:
        raise table.error("found no rows of an Earth model")
    return rows, values


def rectangle(table: Table, rows: list[Row], values: list[list[float]]) -> np.ndarray:
    """The columns of rows that must be equally long."""
    for row, numbers in zip(rows, values, strict=True):
        if len(numbers) != len(values[0]):
            raise table.error(f"expected {len(values[0])} numbers, and found {row.text.strip()[:60]!r}", row)
    return np.array(values).T


def build(table: Table, found: Columns, depth_unit: str | None) -> tuple[EarthModel, list[str]]:
    """The model, and what was inferred on the way. It raises FormatError if no planet could be like that."""
    notes, values = list(found.notes), found.values
    material, si = _material(table, found, notes)
    place = next(name for name in PLACES if name in values)
    lengths = _lengths(table, found, place, depth_unit, si, notes)
    facts, order = dict(found.facts), np.arange(len(found.rows))
    if place == "thickness":
        depth, order, facts["half_space"] = _layers(table, found, lengths[place], notes)
    else:
        depth, radius = _depths(table, place, lengths, material, notes)
        facts |= {"radius": radius} if radius else {}
        order = order[:: 1 if depth[0] < depth[-1] else -1]
        depth = depth[order]
    if len(order) < 2:
        raise table.error("an Earth model needs two rows or more")
    model = EarthModel(depth + 0.0, **{name: column[order] for name, column in material.items()}, **facts)
    model = replace(model, **_qualities(model, {name: q[order] for name, q in values.items() if name[0] == "q"}))
    _check(table, [found.rows[i] for i in order], model)
    if upside_down(model.vpv, model.density):
        notes.append("the top of this model is much faster and denser than its bottom: is it upside down?")
    return model, notes


def upside_down(vp: np.ndarray, density: np.ndarray) -> bool:
    """Whether the first row is a tenth faster and denser than the last, which no lid or slow zone is."""
    return bool(vp[0] > 1.1 * vp[-1] and not density[0] < 1.1 * density[-1]) or density[0] > 1.5 * density[-1]


def _scale(table: Table, name: str, unit: str, units: dict[str, float]) -> float:
    if unit not in units:
        raise table.error(f"{name} cannot be in {unit!r}")
    return units[unit]


def _material(table: Table, found: Columns, notes: list[str]) -> tuple[dict[str, Any], bool]:
    """Density, speeds and radial_eta in our units, and whether the file's speeds are not in km/s."""
    values, units, ones = found.values, found.units, np.ones(len(found.rows))
    if ("vph" in values) != ("vsh" in values):
        raise table.error("vph and vsh must come together")
    if "vph" in values and "radial_eta" not in values:
        raise table.error("an anisotropic model needs an eta column")
    # No speed lies between 20 km/s and 50 m/s, nor any density between 20 g/cm³ and 500 kg/m³.
    p_unit = units.get("vpv") or ("ms" if values["vpv"].max() > 50 else "kms")
    material: dict[str, Any] = {}
    for name in ("vpv", "vsv", "vph", "vsh"):
        # A table in MINEOS's layout leaves the last three columns zero if it is isotropic.
        if name in values and (values[name].any() or name[-1] == "v"):
            slow = p_unit != "kms" and values[name].max() > 20
            unit = units.get(name) or (p_unit if slow else "ms" if values[name].max() > 50 else "kms")
            material[name] = values[name] / (1 / _scale(table, name, unit, SPEEDS))
        else:
            material[name] = material[name[:2] + "v"]
    material["radial_eta"] = values["radial_eta"] if values.get("radial_eta", 0 * ones).any() else ones
    if "density" in values:
        unit = units.get("density") or ("kgm3" if values["density"].max() > 100 else "gcm3")
        material["density"] = values["density"] / (1 / _scale(table, "density", unit, DENSITIES))
    else:
        material["density"] = np.nan * ones
        notes.append("there is no density column")
    return material, p_unit != "kms"


def _lengths(
    table: Table, found: Columns, place: str, stated: str | None, si: bool, notes: list[str]
) -> dict[str, np.ndarray]:
    """Each column of position, in km."""
    names, lengths = [name for name in PLACES if name in found.values], {}
    if stated and unit_name(stated) not in LENGTHS:
        raise table.error(f"the unit of depth is {stated!r}, and must be km, m or ft")
    for name in names:
        values, unit = found.values[name], found.units.get(name, "")
        if stated and (name == place or not unit):
            if unit and unit != unit_name(stated):
                notes.append(f"the file gives {name} in {unit}, and `depth_unit` replaces that")
            unit = unit_name(stated)
        if not unit:
            unnamed = [found.values[other] for other in names if not found.units.get(other)]
            finite = [np.abs(column[np.isfinite(column)]) for column in unnamed]
            largest = max(column.sum() if names == ["thickness"] else column.max() for column in finite)
            if si and largest < 6000 and "radius" not in names:
                raise table.error("the speeds are not in km/s, and the depths could be in m or km: give `depth_unit`")
            unit = "m" if largest > _LARGEST_RADIUS else "km"
        lengths[name] = values * _scale(table, name, unit, LENGTHS)
    return lengths


def _layers(
    table: Table, found: Columns, thickness: np.ndarray, notes: list[str]
) -> tuple[np.ndarray, np.ndarray, bool]:
    """The depths of each uniform layer's top and bottom, the row of each, and whether the last is endless."""
    endless = found.facts.get("half_space", False) or not 0 < thickness[-1] < np.inf
    finite = thickness[: len(thickness) - endless]
    if (bad := ~((finite > 0) & (finite < np.inf))).any():
        raise table.error(
            "a layer's thickness must be positive: only the last may be a half-space", found.rows[bad.argmax()]
        )
    edges = np.round(np.append(0, np.cumsum(finite)), 9)
    if endless:
        notes.append(f"the last row is a half-space, below {edges[-1]:g} km")
        edges = np.append(edges, edges[-1] + max(edges[-1], _HALF_SPACE))
    return np.repeat(edges, 2)[1:-1], np.repeat(np.arange(len(thickness)), 2), endless


def _depths(
    table: Table, place: str, lengths: dict[str, np.ndarray], material: dict[str, np.ndarray], notes: list[str]
) -> tuple[np.ndarray, float | None]:
    """Depth at each row, and the planet's radius if the file shows it."""
    values = lengths[place]
    if place == "radius":
        top = values.max()
        # Crust at the top is a planet's surface, unless that would put it less than 100 km under the Earth's.
        surface = values.min() == 0 or (material["vpv"][values.argmax()] < 7.2 and top < EARTH_RADIUS - 100)
        radius = EARTH_RADIUS if not surface and 0.9 * EARTH_RADIUS < top < EARTH_RADIUS else top
        if abs(radius - top) > 1e-6 or (values.min() > 0 and abs(top - EARTH_RADIUS) > 1e-6):
            notes.append(f"the top is at a radius of {top:g} km; depths are measured from {radius:g} km")
        return np.round(radius - values, 9), float(radius)
    down = np.argsort(values, kind="stable")[[0, -1]]
    vp, density = material["vpv"][down], material["density"][down]
    upward = place == "height" or values.max() <= 0
    if place == "z" and not upward:
        upward = upside_down(vp, density) and values.min() < 0
        if not upward and (
            upside_down(vp, density) or (values.min() < -9 and not upside_down(vp[::-1], density[::-1]))
        ):
            raise table.error("z could run up or down: call it depth or height, in the file or in `columns`")
    if upward and place != "height":
        notes.append(f"{place} is negative below the surface, so it is read as a height")
    depth = -values if upward else values
    if "radius" not in lengths:
        return depth, None
    total = lengths["radius"] + depth
    if np.ptp(total) > 1e-3 * total.max():
        raise table.error("the radius and the depth do not add up to one value")
    return depth, round(float(np.median(total)), 6)


def _qualities(model: EarthModel, given: dict[str, np.ndarray]) -> dict[str, Any]:
    """Qμ and Qκ, with infinity where the file has zero for no loss."""
    with np.errstate(divide="ignore", invalid="ignore"):
        loss = {name: np.where(q > 0, 1 / q, 0) for name, q in given.items()}
        if "q_p" in loss and "q_kappa" not in loss and "q_mu" in loss:
            shear = 4 / 3 * (model.vsv / model.vpv) ** 2  # the share of a P wave's energy that is in shear
            loss["q_kappa"] = np.maximum((loss["q_p"] - shear * loss["q_mu"]) / (1 - shear), 0)
        exact = {name: np.where(q > 0, q, np.inf) for name, q in given.items()}
        return {name: exact.get(name, 1 / loss[name]) for name in ("q_mu", "q_kappa") if name in loss}


def _check(table: Table, rows: list[Row], model: EarthModel) -> None:
    shear, compression = np.array([model.vsv, model.vsh]), np.array([model.vpv, model.vph])
    faults = {
        "the depths are out of order": np.append(False, np.diff(model.depth) < 0) | (model.depth[0] == model.depth[-1]),
        "the density is not between 0.5 and 20 g/cm³": (model.density < 0.5) | (model.density > 20),
        "a P speed is not between 0.1 and 16 km/s": ((compression < 0.1) | (compression > 16)).any(axis=0),
        "an S speed is negative, or too high for the P speed": (shear.min(axis=0) < 0)
        | (shear.max(axis=0) > 0.87 * compression.min(axis=0)),
        "one S speed is zero and the other is not": (model.vsv == 0) != (model.vsh == 0),
        "radial_eta is not between 0.3 and 2": model.solid & ((model.radial_eta < 0.3) | (model.radial_eta > 2)),
        "the depth is beyond the planet's centre: check its unit, or give `depth_unit`": model.depth > _LARGEST_RADIUS,
        "no rock that deep is so slow and light: if the depths are in m, give `depth_unit`": (model.depth > 300)
        & (model.vpv < 3.5)
        & ~(model.density > 3.2),
    }
    for cause, bad in faults.items():
        if bad.any():
            raise table.error(cause, rows[int(bad.argmax())])
