"""The Earth model files of MINEOS, AxiSEM, TauP and Computer Programs in Seismology, each as its program reads it."""

import re
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from effective_media.earth.model import EARTH_RADIUS
from effective_media.formats.earth_models import headed
from effective_media.formats.earth_models.columns import PLACES, Columns, number_rows, rectangle
from effective_media.formats.table import Row, Table

MINEOS = ("radius", "density", "vpv", "vsv", "q_kappa", "q_mu", "vph", "vsh", "radial_eta")
_CARD_EDGES = (0, 8, 17, 26, 35, 44, 53, 62, 71, 80)  # of its fixed-width fields
_HORIZONTAL = ("vph", "vsh", "radial_eta")


def _isotropic(found: Columns, flag: str) -> Columns:
    """Without the columns that a flag tells the program to ignore."""
    values = found.values
    ignored = "vsh" in values and values["vsh"].any() and not np.array_equal(values["vsh"], values["vsv"])
    notes = (f"{flag}, so the model is isotropic, and vph, vsh and eta are not used",) * bool(ignored)
    return replace(found, values={name: v for name, v in values.items() if name not in _HORIZONTAL}, notes=notes)


def _card_header(table: Table) -> tuple[list[float], list[float], Row] | None:
    """The flags and the counts, which follow the title, and the second of their lines."""
    rows = [row for row in table.rows[:12] if not row.is_comment]
    for first, second in pairwise(rows):
        (flags, _), (counts, _) = table.numbers(first), table.numbers(second)
        if len(flags) == 3 and {flags[0], flags[2]} <= {0, 1} and len(counts) in (3, 4) and counts[0] > 0:
            whole = all(count == int(count) >= 0 for count in counts)
            wide = any(len(row.text) > 50 or len(table.numbers(row)[0]) > 4 for row in rows if row.line > second.line)
            return (flags, counts, second) if whole and wide else None
    return None


def is_card(table: Table) -> bool:
    """Whether the file opens as a MINEOS card does."""
    return _card_header(table) is not None


def mineos(table: Table) -> Columns:
    """A title; ifanis, tref and ifdeck; the counts of rows; and then nine columns in SI units, from the centre."""
    header = _card_header(table)
    assert header
    (anisotropic, period, tabular), counts, last = header
    if not tabular:
        raise table.error("this card gives polynomials (ifdeck = 0): have MINEOS write it as a table", last)
    rows, values = (
        [row for row in table.rows if row.line > last.line and not (row.is_comment or table.is_words(row))],
        [],
    )
    for row in rows:
        cells = [cell for cell in row.filled if not cell.startswith(("!", "%"))]
        if len(row.text.rstrip()) in (53, 80) and any(table.number(cell, row) is None for cell in cells):
            # Wide numbers run together.
            cells = [row.text[a:b].strip() for a, b in pairwise(_CARD_EDGES) if row.text[a:b].strip()]
        if len(cells) < (9 if anisotropic else 6):
            raise table.error(f"expected {9 if anisotropic else 6} numbers, and found {row.text.strip()[:60]!r}", row)
        values.append([table.required(cell, row, name) for name, cell in zip(MINEOS, cells, strict=False)])
    if counts[0] != len(rows):
        raise table.error(f"the header promises {counts[0]:g} rows, and there are {len(rows)}")
    columns = dict(zip(MINEOS, rectangle(table, rows, values), strict=False))
    found = Columns(rows, columns, facts={"reference_period": period if period > 0 else None})
    return found if anisotropic else _isotropic(found, "ifanis is 0")


def _keyword(table: Table, name: str) -> str | None:
    found = re.search(rf"^[ \t\"]*{name}[\s,;\"]+([\w.]+)[\s,;\"]*?(?:#.*)?$", table.text, re.IGNORECASE | re.MULTILINE)
    return found[1].strip(".").lower() if found else None


def _columns_line(table: Table) -> Row | None:
    return next((row for row in table.rows[:200] if row.cells[0].lower().split()[:1] == ["columns"]), None)


def is_axisem(table: Table) -> bool:
    """Whether the file has AxiSEM's COLUMNS line."""
    return _columns_line(table) is not None


def axisem(table: Table) -> Columns:
    """Keywords in any order, and the columns that COLUMNS names."""
    line = _columns_line(table)
    assert line
    names = [
        name or "-" for name, _ in headed.standard([(word.lower(), "") for word in re.findall(r"\w+", line.text)[1:]])
    ]
    found = headed.stated(table, names, after=line.line)
    if unit := _keyword(table, "units"):
        found = replace(found, units=dict.fromkeys(PLACES, unit))
    if (_keyword(table, "anelastic") or "t")[0] == "f":
        found = replace(found, values={name: values for name, values in found.values.items() if name[0] != "q"})
    elif "q_mu" in found.values:
        found = replace(found, facts={"reference_period": 1.0})  # AxiSEM's own, unless a run sets another
    return _isotropic(found, "ANISOTROPIC is F") if (_keyword(table, "anisotropic") or "t")[0] == "f" else found


def is_taup(table: Table) -> bool:
    """Whether the file has one of TauP's suffixes, or the labels of its discontinuities."""
    labelled = re.search(
        r"^\W*(mantle|moho|(outer|inner).core|cmb|icocb)\W*$", table.text, re.IGNORECASE | re.MULTILINE
    )
    return bool(labelled) or Path(table.path).suffix.lower() in (".nd", ".tvel")


def taup(table: Table) -> Columns:
    """Depth, vp, vs, and perhaps the density, Qp and Qs. A .tvel file opens with two lines of text."""
    rows, values = number_rows(table, range(3, 7))
    if Path(table.path).suffix.lower() == ".tvel":
        title = [row.line for row in table.rows[:2]]
        keep = [i for i, row in enumerate(rows) if row.line not in title or len(values[i]) == table.width]
        rows, values = [rows[i] for i in keep], [values[i] for i in keep]
    # Rows may leave out their two Q values, for no loss.
    width = max(map(len, values))
    data = rectangle(table, rows, [row + [0.0] * (width - 4) if len(row) == 4 else row for row in values])
    columns = dict(zip(("depth", "vpv", "vsv", "density", "q_p", "q_mu"), data, strict=False))
    facts, fluid = {}, np.flatnonzero((columns["vsv"] == 0) & (np.cumsum(columns["vsv"]) > 0))
    # TauP takes the last depth for the radius. That is safe for a model that has a core, unless that is the Earth's.
    if (fluid.size and columns["depth"][fluid[0]] > 500 and abs(columns["depth"][fluid[0]] - 2890) > 30) or abs(
        columns["depth"][-1] - EARTH_RADIUS
    ) < 10:
        facts["radius"] = float(columns["depth"][-1])
    return Columns(rows, columns, dict.fromkeys(PLACES, "km"), facts)


def is_model96(table: Table) -> bool:
    """Whether the file has the opening lines of model96."""
    return (
        re.search(r"^\W*model(\.\d+)?\W*$(\n.*){1,8}\n\W*(flat|spherical)\W+earth", table.text[:3000], re.I | re.M)
        is not None
    )


def model96(table: Table) -> Columns:
    """Eleven lines of flags, the names, and a row for each uniform layer. The last is a half-space."""
    head = table.text[:3000]
    if unsupported := re.search(r"^\W*(anisotropic|[23]-D|variable velocity)\W*$", head, re.IGNORECASE | re.MULTILINE):
        raise table.error(
            f"this model96 file is {unsupported[1]}, and only uniform layers with a vertical axis are read"
        )
    flags = [row.line for row in table.rows[:30] if re.match(r"\W*(flat|spherical)\W+earth", row.text, re.IGNORECASE)]
    rows, values = number_rows(table, range(3, 11), after=flags[-1])
    horizontal = None
    if re.search(r"^\W*transverse\w*\W+(an)?isotropic\W*$", head, re.IGNORECASE | re.MULTILINE):
        if len(rows) % 2 or len(values[1]) != 3:
            raise table.error("each layer of this model needs a second line, of vph, vsh and vpf", rows[-1])
        horizontal, rows, values = rectangle(table, rows[1::2], values[1::2]), rows[::2], values[::2]
    data = rectangle(table, rows, values)
    columns = dict(zip(("thickness", "vpv", "vsv", "density", "q_p", "q_mu"), data, strict=False))
    for name in columns.keys() & {"q_p", "q_mu"}:  # a value under one is 1/Q
        columns[name] = np.divide(
            1, columns[name], out=columns[name].copy(), where=(columns[name] > 0) & (columns[name] < 1)
        )
    if horizontal is not None:
        vph, vsh, vpf = horizontal  # F = ϱ vpf²
        columns |= {"vph": vph, "vsh": vsh, "radial_eta": vpf**2 / (vph**2 - 2 * columns["vsv"] ** 2)}
    above = -columns["thickness"][columns["thickness"] < 0].sum()
    notes = [f"the top {above:g} km are above the file's datum, and depths are measured from the surface"] * bool(above)
    if len(data) >= 8 and data[6:8].any():
        notes.append("Q is taken as constant: ETAP and ETAS are not used")
    facts = {"half_space": True, "reference_period": 1 / data[9, 0] if len(data) == 10 and data[9, 0] > 0 else None}
    return Columns(
        rows, columns | {"thickness": np.abs(columns["thickness"])}, {"thickness": "km"}, facts, tuple(notes)
    )
