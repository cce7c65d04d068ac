"""Earth models in tables with no header. Every usual layout is tried, and only one may be physically possible."""

import itertools
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from effective_media.earth.model import EarthModel
from effective_media.formats.earth_models.columns import Columns, build, number_rows, rectangle, upside_down
from effective_media.formats.earth_models.headed import standard
from effective_media.formats.earth_models.programs import MINEOS
from effective_media.formats.table import Row, Table
from effective_media.formats.text import FormatError

Layout = tuple[str, ...]
_SHOWN = {"vpv": "vp", "vsv": "vs"}  # in an isotropic model
# Nafe and Drake's curve, as Brocher (2005) fits it: density in g/cm³ as a polynomial in vp, from 1.5 to 8.5 km/s.
_NAFE_DRAKE = (0.000106, -0.0043, 0.0671, -0.4721, 1.6612, 0)


def _layouts(width: int) -> Iterator[Layout]:
    """Position first and Q last. Of two speeds of one wave, the vertical one comes first, as in every program."""
    speeds = [("vpv", "vph", "vsv", "vsh"), ("vpv", "vsv", "vph", "vsh")]
    isotropic = list(itertools.permutations(("vpv", "vsv", "density")))
    anisotropic = [
        layout for four in speeds for layout in (("density", *four, "radial_eta"), (*four, "radial_eta", "density"))
    ]
    for material, losses in itertools.product([*isotropic, *anisotropic, MINEOS[1:]], [(), ("q",), ("q", "q")]):
        places = [("depth",), ("radius",), ("radius", "depth"), ("depth", "radius")] + [("thickness",)] * (
            len(material) < 4
        )
        for place in places if "q_mu" not in material or not losses else []:
            if len(place + material + losses) == width:
                yield place + material + losses


def _columns(layout: Layout, data: np.ndarray, rows: list[Row]) -> Columns | None:
    """Of two columns of Q the smaller is the shear one. The other is Qκ in an anisotropic table, and else may be Qp."""
    names, losses = list(layout), [index for index, name in enumerate(layout) if name == "q"]
    for index, name in zip(sorted(losses, key=lambda index: np.median(data[index])), ("q_mu", "q_kappa"), strict=False):
        names[index] = name if name == "q_mu" or "vph" in layout else "skip"
    values = {name: column for name, column in zip(names, data, strict=True) if name != "skip"}
    if any(np.median(data[index]) < 10 for index in losses) or (
        "radial_eta" in values and values["radial_eta"].max() > 2
    ):
        return None
    shown = " ".join(name if "vph" in layout else _SHOWN.get(name, name) for name in names)
    return Columns(rows, values, notes=(f"no header; the columns are taken as: {shown}",))


def _possible(model: EarthModel, layout: Layout) -> bool:
    """Whether a planet could be like this. The bounds are wider than any published model's."""
    deep = (model.depth > 1000) & (model.depth < 0.4 * model.radius) | (model.depth > 3000)
    ratios = model.ratios()[model.solid, :2]
    return not (
        upside_down(model.vpv, model.density)
        or model.radius < 1000
        or model.depth[0] > 1000
        or np.any(deep & (model.radius > 6000) & (model.vpv < 4))
        or np.any((model.depth < 200) & (model.density > 4.2))
        or np.any(np.abs(ratios) > 0.2)
        or ("thickness" in layout and model.depth[-1] > 3000)
    )


def _usual(model: EarthModel) -> bool:
    """Whether the top 400 km are of ordinary rock, which tells the density from a speed of the same size."""
    rock = model.solid & (model.depth < 400)
    vp, vs, density = model.vpv[rock], model.vsv[rock], model.density[rock]
    odd_density = np.abs(density / np.polyval(_NAFE_DRAKE, np.clip(vp, 1.5, 8.5)) - 1) > 0.17
    return not np.any(odd_density | (vp < 1.45 * vs) | ((vp > 5) & (vp > 2.15 * vs)))


def _refuse_a_header(table: Table, first: Row) -> None:
    """A line of names that could not be matched is no title."""
    for row in [row for row in table.rows if row.line < first.line][-3:]:
        names = [name for name, _ in standard(table.headings(row))]
        known, whole = sum(map(bool, names)), len(names) == table.width
        split = table.delimiter is not None and table.delimiter in row.text.strip() and table.is_words(row)
        if (known >= 2 and 2 * known >= len(names)) or (whole and (known or split)):
            raise table.error(
                "this looks like a header, but it does not name vp, vs and one of depth, radius and thickness: mend "
                "it, or name the `columns`",
                row,
            )


def readings(table: Table, depth_unit: str | None) -> tuple[list[Columns], list[FormatError]]:
    """Each reading that physics allows, and why the others fail."""
    rows, values = number_rows(table, range(4, 13))
    data, allowed, errors = rectangle(table, rows, values), [], []
    _refuse_a_header(table, rows[0])
    for layout in _layouts(len(data)):
        if found := _columns(layout, data, rows):
            try:
                model, _ = build(table, found, depth_unit)
                allowed += [(found, model)] * _possible(model, layout)
            except FormatError as error:
                errors.append(error)
    # Where two layouts differ only in columns that are equal, they are one reading.
    distinct = {
        np.array(list(model.columns().values())).tobytes(): (found, model) for found, model in reversed(allowed)
    }
    usual = [found for found, model in reversed(distinct.values()) if _usual(model)]
    return usual or [found for found, _ in reversed(distinct.values())], errors


def could_be_one(table: Table) -> bool:
    """Whether a bare table has a reading as an Earth model, or would have if the unit of its depths were known."""
    with suppress(FormatError):
        return any(readings(table, unit)[0] for unit in (None, "m"))
    return False


def guess(table: Table, depth_unit: str | None) -> Columns:
    """The one possible reading, or an error that says how to settle the matter."""
    found, errors = readings(table, depth_unit)
    if len(found) == 1:
        return found[0]
    if found:
        choices = " or ".join(f'"{one.notes[0].partition(": ")[2]}"' for one in found[:3])
        raise table.error(f"there is no header, and the columns could be {choices}: name the `columns`")
    if not depth_unit and readings(table, "m")[0]:
        raise table.error("there is no header, and the depths could be in m or km: give `depth_unit`")
    hint = f" (in the usual order: {str(errors[0]).removeprefix(str(table.path)).lstrip(',: ')})" if errors else ""
    raise table.error(f"there is no header, and no usual layout gives a possible Earth{hint}: name the `columns`")
