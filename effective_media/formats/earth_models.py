"""Earth model files: MINEOS cards, AxiSEM, TauP, and tables with named columns."""

import re
from pathlib import Path

import numpy as np

from effective_media.earth_model import EARTH_RADIUS, EarthModel, prem
from effective_media.formats.text import Row, Table, named_column
from randfield.staging import FilePath

_ALIASES = {
    **{name: name for name in ("radius", "depth", "density", "vpv", "vph", "vsv", "vsh")},
    **{"r": "radius", "rad": "radius", "z": "depth", "rho": "density", "dens": "density"},
    **{"vp": "vpv", "vs": "vsv", "alpha": "vpv", "beta": "vsv", "eta": "radial_eta", "radialeta": "radial_eta"},
}
_LENGTHS = {"km": 1.0, "m": 1e-3}
_UNITS = _LENGTHS | dict.fromkeys(["ms", "kms", "kgm3", "gcm3", "gcc"], 1.0)
Columns = dict[str, np.ndarray]


def names_prem(path: FilePath) -> bool:
    """Whether this is the name of the built-in model. A file of that name wins."""
    return str(path).lower() == "prem" and not Path(path).is_file()


def earth_header(table: Table) -> Row | None:
    """The line that names the columns, if there is one."""
    for row in table.rows[:200]:
        names = {named_column(heading, _ALIASES, _UNITS)[0] for heading in table.headings(row)}
        if names & {"radius", "depth"} and {"vpv", "vsv"} <= names:
            return row
    return None


def read_earth_model(path: FilePath, *, depth_unit: str | None = None) -> EarthModel:
    """Read a 1-D model, or give the built-in one for the name `prem`.

    `depth_unit` (km or m) is needed only for a shallow model whose file does not say.
    """
    if names_prem(path):
        return prem()
    table = Table(path)
    header = earth_header(table)
    rows, columns, unit = _named(table, header) if header else _positional(table)
    if len(rows) < 2:
        raise table.error("an Earth model needs two rows or more")
    if "density" not in columns:
        raise table.error("there is no density column", header)
    if ("vph" in columns) != ("vsh" in columns):
        raise table.error("vph and vsh must come together", header)
    if "vph" in columns and "radial_eta" not in columns:
        raise table.error("an anisotropic model needs an eta column", header)
    # MINEOS leaves the last three columns zero in an isotropic model.
    for name, fallback in (("vph", columns["vpv"]), ("vsh", columns["vsv"]), ("radial_eta", np.ones(len(rows)))):
        columns[name] = columns[name] if name in columns and columns[name].any() else fallback
    si = columns["vpv"].max() > 100
    model = EarthModel(
        depth=_depth(table, columns, depth_unit or unit, si),
        density=columns["density"] / (1000 if columns["density"].max() > 100 else 1),
        radial_eta=columns["radial_eta"],
        **{name: columns[name] / (1000 if columns[name].max() > 100 else 1) for name in ("vpv", "vph", "vsv", "vsh")},
    )
    if not header:
        table.assume(f"no header; columns are recognised by their values, with speeds in {'m/s' if si else 'km/s'}")
    _check(table, rows, model)
    return model.select(np.arange(len(rows))[:: 1 if model.depth[0] < model.depth[-1] else -1])


def _is_label(table: Table, row: Row) -> bool:
    """Whether a row is words alone, such as a row of units or the name of a discontinuity."""
    return all(table.number(cell, row) is None for cell in row.cells) and not re.match(r"\s*[\d.]", row.text)


def _named(table: Table, header: Row) -> tuple[list[Row], Columns, str]:
    headings, records = table.with_units(header)
    found = [named_column(heading, _ALIASES, _UNITS) for heading in headings]
    names = [name for name, _ in found]
    if twice := [name for name in names if name and names.count(name) > 1]:
        raise table.error(f"two columns give {twice[0]}", header)
    rows = [row for row in records if not _is_label(table, row)]
    columns = {
        name: np.array([table.required(row.cells[i], row, name) for row in rows])
        for i, name in enumerate(names)
        if name
    }
    keyword = re.search(r"^\W*units\W+(k?m)\b", table.text, re.IGNORECASE | re.MULTILINE)
    unit = found[names.index("depth" if "depth" in names else "radius")][1]
    return rows, columns, unit or (keyword[1] if keyword else "")


def _compatible(width: int, other: int) -> bool:
    """Whether two rows can be of one model. TauP's may leave out their two Q values."""
    return width == other or max(width, other) <= 6


def _positional(table: Table) -> tuple[list[Row], Columns, str]:
    rows: list[Row] = []
    values: list[list[float]] = []
    declared = None
    for row in table.rows:
        numbers, rest = table.numbers(row)
        if (
            row.is_comment
            or _is_label(table, row)
            or (not rows and len(numbers) < 4 and len(row.cells) != len(table.rows[-1].cells))
        ):
            declared = numbers[0] if len(numbers) == 3 and not rows else declared  # a card's count of rows
        elif not rows and not numbers:
            continue  # a title
        elif rest or len(numbers) < 4 or (values and not _compatible(len(numbers), len(values[0]))):
            expected = len(values[0]) if values else "a row of"
            raise table.error(f"expected {expected} numbers, and found {row.text.strip()[:60]!r}", row)
        else:
            rows.append(row)
            values.append(numbers)
    if not rows:
        raise table.error("found no rows of an Earth model")
    if declared is not None and declared > 1 and declared != len(rows):
        raise table.error(f"the header promises {declared:g} rows, and there are {len(rows)}")
    data = np.array([row[: min(map(len, values))] for row in values]).T
    columns = {name: data[i] for i, name in enumerate(_layout(table, data, rows[0]).split()) if name != "-"}
    # The first column is a radius if the density falls along it.
    if (
        "radius" in columns
        and "depth" not in columns
        and np.corrcoef(columns["radius"], columns["density"] + 1e-9 * columns["vpv"])[0, 1] > 0
    ):
        columns["depth"] = columns.pop("radius")
    return rows, columns, ""


def _layout(table: Table, data: np.ndarray, first: Row) -> str:
    """The names of the columns, from their number and their values."""
    if len(data) <= 6:
        return "depth vpv vsv density" if (data[1] > data[2]).all() else "radius density vpv vsv"
    if len(data) == 9 and ((data[8].max() < 2 and data[6].max() > 2) or not data[6:].any()):
        return "radius density vpv vsv - - vph vsh radial_eta"
    start = 2 if len(data) in (8, 10) and np.ptp(data[0] + data[1]) < 1e-3 * np.ptp(data[0]) else 1
    if not (data[start + 5] > 0.3).all() or data[start + 5].max() > 2:
        raise table.error(f"cannot tell what these {len(data)} columns are: name them in a header line", first)
    place = "radius" if start == 1 else "radius depth" if np.corrcoef(data[0], data[2])[0, 1] < 0 else "depth radius"
    middle = "vph vsv" if data[start + 2].sum() > data[start + 3].sum() else "vsv vph"
    return f"{place} density vpv {middle} vsh radial_eta"


def _depth(table: Table, columns: Columns, unit: str, si: bool) -> np.ndarray:
    values = columns["depth" if "depth" in columns else "radius"]
    if not unit:
        largest = max(columns[name].max() for name in ("depth", "radius") if name in columns)
        if si and largest < 6000:
            raise table.error("the speeds are in m/s, and the depths could be in m or km: give `depth_unit`")
        unit = "m" if largest > 7000 else "km"
    if unit.lower() not in _LENGTHS:
        raise table.error(f"the unit of depth is {unit!r}, and must be km or m")
    values = values * _LENGTHS[unit.lower()]
    if "depth" in columns:
        return values
    surface = EARTH_RADIUS if 0.9 * EARTH_RADIUS < values.max() < EARTH_RADIUS else values.max()
    if abs(surface - values.max()) > 1e-6:
        table.assume(f"the top is at a radius of {values.max():g} km; depths are measured from {surface:g} km")
    return np.round(surface - values, 9)


def _check(table: Table, rows: list[Row], model: EarthModel) -> None:
    steps = np.diff(model.depth) * np.sign(model.depth[-1] - model.depth[0])
    shear, compression = np.array([model.vsv, model.vsh]), np.array([model.vpv, model.vph])
    faults = {
        "the depths are out of order": np.append(False, steps < 0) | (model.depth[0] == model.depth[-1]),
        "the density is not between 0.5 and 20 g/cm³": (model.density < 0.5) | (model.density > 20),
        "a P speed is not between 0.1 and 20 km/s": ((compression < 0.1) | (compression > 20)).any(axis=0),
        "an S speed is negative, or too high for the P speed": (shear.min(axis=0) < 0)
        | (shear.max(axis=0) > 0.87 * compression.min(axis=0)),
        "radial_eta is not between 0.3 and 2": model.solid & ((model.radial_eta < 0.3) | (model.radial_eta > 2)),
    }
    for cause, bad in faults.items():
        if bad.any():
            raise table.error(cause, rows[int(bad.argmax())])
