"""What the numbers of a tensor file mean: their unit, their notation, and the density that goes with them."""

import re
from typing import Literal, get_args

import numpy as np

from effective_media.elasticity.notation import MANDEL
from effective_media.formats.stiffness.found import Found, in_voigt_order
from effective_media.formats.stiffness.matrices import is_cell
from effective_media.formats.table import Table
from randfield.internal import unit_name

Notation = Literal["voigt", "mandel", "vasp", "abaqus"]
_ORDERS = {"vasp": [0, 1, 2, 5, 3, 4], "abaqus": [0, 1, 2, 5, 4, 3]}
_GPA = {
    "GPa": 1.0,
    "MPa": 1e-3,
    "Mbar": 100.0,
    "kbar": 0.1,
    "Pa": 1e-9,
    "TPa": 1e3,
    "kPa": 1e-6,
    "N/m2": 1e-9,
    "dyn/cm2": 1e-10,
}
_SQUARED_SPEED = {"km2/s2": 1.0, "m2/s2": 1e-6}
_PLAUSIBLE = (0.5, 1500)  # GPa, for the largest constant: from wet clay to diamond
# The range of the largest constant in which a file can only be in this unit.
_BY_SIZE = {"GPa": (13, 1500), "MPa": (1.3e4, 1.5e6), "Pa": (1e9, 1.5e12)}
_NORMALISED = re.compile(r"density[- ]normali[sz]ed|\bk?m\^?2 ?/ ?s\^?2|\(k?m/s\)\^?2|\baij\b", re.IGNORECASE)
_COMPLIANCE = re.compile(r"complian|\bs_?ij\b|1 ?/ ?[GT]Pa|[GT]Pa ?\^? ?[({]?-1", re.IGNORECASE)
_FACTOR = r"(?:10(?:\^|\*\*)[({]?|1(?:\.0*)?e)([+-]?\d+)[)}]?|[x×*]\s*(10+)\b"


def is_compliance(found: Found) -> bool:
    """Whether the last words that say which it is say compliance."""
    said = re.findall(rf"{_COMPLIANCE.pattern}|stiff|\bc_?ij\b", found.caption, re.IGNORECASE)
    return bool(said) and _COMPLIANCE.match(said[-1]) is not None


def voigt_matrix(table: Table, found: Found, notation: Notation | None) -> np.ndarray:
    """The matrix in Voigt's notation and order, made symmetric if only rounding keeps it from that."""
    matrix, notation = found.matrix, notation or _notation(table, found)
    if notation not in get_args(Notation):
        raise ValueError(f"notation = {notation!r} must be one of {', '.join(get_args(Notation))}")
    if notation in _ORDERS and found.labelled:
        raise table.error("its labels give the order of the components: leave out `notation`", found.row)
    if notation in _ORDERS:
        matrix = in_voigt_order(matrix, _ORDERS[notation], _ORDERS[notation])
    if notation == "mandel":
        table.assume("read in Mandel's (Kelvin's) notation, so the shear constants are half of those written")
        matrix = matrix / np.outer(MANDEL, MANDEL)
    gap = np.abs(matrix - matrix.T).max()
    if 1e-5 < gap / np.abs(matrix).max() <= 2e-3:
        table.assume(f"the two triangles differ by up to {gap:.2g}, and are averaged")
        return (matrix + matrix.T) / 2
    return matrix


def _notation(table: Table, found: Found) -> Notation:
    """From the caption. Without words it is Voigt's, unless the numbers show a symmetry only in another."""
    words = re.sub(r"voigt\W+(average|bound|mean|reuss|order)\w*|\d\s*kelvin", "", found.caption.lower())
    mandel, voigt = re.search(r"\b(mandel|kelvin)\b", words), "voigt" in words
    if mandel and voigt:
        raise table.error("the header names both Voigt's notation and Mandel's: give `notation`", found.row)
    if mandel or voigt:
        return "mandel" if mandel else "voigt"
    c = found.matrix

    def equal(a: float, b: float) -> bool:
        return abs(a - b) < 2e-3 * abs(c[0, 0])

    other = None
    if equal(c[0, 0], c[1, 1]) and equal(c[0, 2], c[1, 2]) and not equal(c[0, 0], c[2, 2]):
        # The axis is z, so C44 = C55; and if it is sixfold, 2 C66 = C11 − C12.
        if not found.labelled and equal(c[4, 4], c[5, 5]) and not equal(c[3, 3], c[4, 4]):
            other = "the shear components seem to be in the order xy, yz, zx"
        elif equal(c[3, 3], c[4, 4]) and equal(c[5, 5], c[0, 0] - c[0, 1]):
            other = "C66 = C11 − C12, as in Mandel's notation"
    shears_differ = not (equal(c[3, 3], c[4, 4]) and equal(c[4, 4], c[5, 5]))
    if (program := re.search(r"vasp|abaqus|ansys|ls-?dyna", words)) and shears_differ and not found.labelled:
        other = f"{program[0].upper()} orders the shear components in its own way"
    if other:
        raise table.error(f"{other}, and no label says: give `notation` ({', '.join(get_args(Notation))})", found.row)
    return "voigt"


def labelled_density(table: Table) -> float | None:
    """A number after the word density, alone before it, or alone on the next line."""
    for row, below in zip(table.rows[:500], [*table.rows[1:500], None], strict=True):
        label = re.search(r"(?:\bdensity|\brho|ρ)\b(.*)", row.text, re.IGNORECASE)
        if not label or _NORMALISED.search(row.text):
            continue
        rest = re.sub(r"c?m\^?-?3", "", label[1], flags=re.IGNORECASE)
        pattern = r"[\s=:;,\"()\[\]/]*(?:(?:in|kg|g|cc|is|of)[\s=:;,\"()\[\]/]*)*(\d+(?:[.,]\d+)?(?:[ed][+-]?\d+)?)"
        if number := re.match(pattern, rest, re.IGNORECASE) or re.match(
            r"\s*(\d+(?:[.,]\d+)?)[\s*!#%;,]+(?:density|rho)", row.text, re.I
        ):
            return table.number(number[1], row)
        if below and len(values := table.numbers(below)[0]) == 1:
            return values[0]
        names = [name.split("_")[0] for name, _ in table.headings(row)]
        if below and len(names) == len(below.cells) and (column := {*names} & {"density", "rho"}):
            return table.number(below.cells[names.index(column.pop())], below)
    return None


def stated_scale(table: Table, units: str, density: float | None) -> float:
    """GPa for each unit of the file, as the user says."""
    scales = {unit_name(name): (name, scale) for name, scale in (_GPA | _SQUARED_SPEED).items()}
    if unit_name(units) not in scales:
        raise ValueError(f"units = {units!r} must be one of {', '.join(_GPA | _SQUARED_SPEED)}")
    name, scale = scales[unit_name(units)]
    if name in _GPA:
        return scale
    if density is None:
        raise table.error("a density-normalised tensor needs its density: give `density`")
    return scale * density


def inferred_scale(table: Table, found: Found) -> float:
    """GPa for each unit of the file, from its words if they are plausible, else from the size of the values."""
    if found.unit:
        return _GPA[found.unit]
    largest = np.abs(found.matrix).max()
    if _NORMALISED.search(found.caption):
        raise table.error(
            "the header says that this is a density-normalised tensor: give `units` m2/s2 or km2/s2, and `density`"
        )
    if (found.matrix[[0, 0, 1], [1, 2, 2]] < 0).all():
        raise table.error(
            "C12, C13 and C23 are all negative, as a compliance's are: if this is a stiffness, give `units`"
        )
    # A unit that follows a number of its own is a pressure, as in "measured at 3 GPa", unless that is a constant.
    words = found.caption if found.labelled and re.search(r"[cC]_?11|\bA\b", found.caption) else ""
    words = re.sub(r"(?:\bat|\bP\s*=|pressure\W*)\s*[\d.,]+\s*\w+", "", words, flags=re.IGNORECASE) or re.sub(
        r"(?<![\w.^*×+-])(?<![x×*] )\d{1,3}(?:[.,]\d+)?\s*(?:[GM]?Pa|[Mk]bar)\b", "", found.caption, flags=re.IGNORECASE
    )
    named = {}
    for unit, scale in _GPA.items():
        spelt = re.escape(unit).replace("2", r"\^?2").replace("dyn", "dyne?s?")
        if match := re.search(rf"(?:(?<![\d.])(?:{_FACTOR})\s*)?(?<![a-z]){spelt}\b", words, re.IGNORECASE):
            own_value = re.search(r"=\s*$", words[: match.start()])
            named[unit] = scale * (1 if own_value else 10.0 ** int(match[1]) if match[1] else float(match[2] or 1))
    plausible = {scale for scale in named.values() if _PLAUSIBLE[0] <= largest * scale <= _PLAUSIBLE[1]}
    if len(plausible) == 1:
        return plausible.pop()
    if named:
        raise table.error(
            f"the header says {' and '.join(named)}, and the largest constant is {largest:g}: give `units`"
        )
    sized = [unit for unit, (low, high) in _BY_SIZE.items() if low <= largest < high]
    above = [row for row in table.rows if found.row and row.line < found.row.line]
    if not sized and largest < 13 and any(is_cell(table.numbers(row)[0]) for row in above):
        sized = ["Mbar"]  # an Ematrix file
    if not sized:
        guess = "it looks density-normalised (m2/s2)" if 1.5e6 <= largest < 1e9 else "the unit cannot be told"
        raise table.error(f"the largest constant is {largest:g}, so {guess}: give `units`")
    table.assume(f"no unit is stated; read as {sized[0]}, from the size of the values")
    return _GPA[sized[0]]
