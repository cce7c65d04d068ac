"""Tensors written as constants: C11 = 240 in any arrangement, and MSAT's rows of `i j Cij`."""

import re
from collections.abc import Iterable, Iterator

import numpy as np

from effective_media.elasticity.notation import INDEX
from effective_media.formats.stiffness.found import Found
from effective_media.formats.table import Row, Table

Entry = tuple[Row | None, str, float]  # a constant's place in the file, its two Voigt digits in order, and its value
_LOVE = {"A": "11", "C": "33", "F": "13", "L": "44", "N": "66"}
_NAME = r"(?<![A-Za-z0-9])[cC]_?[{(]?(?:[1-3]{4}|[1-6][_,]?[1-6])[})]?(?!\d)"
_TOKEN = re.compile(rf"({_NAME}|\b[ACFLN]\b)|(?<![\w.^/])([+-]?(?:\d+(?:MARK\d*)?|MARK\d+)(?:[eEdD][+-]?\d+)?)(?![\d])")
_UNCERTAINTY = re.compile(r"(?<=\d)\s*(?:\(\d+(?:\.\d+)?\)|(?:±|\+/?-)\s*[\d.]+)")
_ORTHORHOMBIC = ("11", "22", "33", "44", "55", "66", "12", "13", "23")


def digits(name: str) -> str | None:
    """The two Voigt digits of a name such as C_12, c2323 or Love's L."""
    if not re.fullmatch(_NAME, name):
        return _LOVE.get(name)
    found = [int(digit) for digit in re.findall(r"\d", name)]
    pair = found if len(found) == 2 else [INDEX[found[i] - 1, found[i + 1] - 1] + 1 for i in (0, 2)]
    return "".join(map(str, sorted(pair)))


def named_entries(table: Table) -> list[Entry]:
    """Names with their values: each after its name, all before or after the names, or on the line below."""
    # A comma is a decimal mark unless it separates numbers: as the delimiter does, or one that a line has in a run.
    decimal = table.delimiter != "," or not re.search(r"\d,[\d.-]+,\d|\d\.\d", table.text)
    pattern = re.compile(_TOKEN.pattern.replace("MARK", "[.,]" if decimal else r"\."))
    love = not re.search(_NAME, table.text)
    lines = []
    for row in table.rows[:500]:
        text = _UNCERTAINTY.sub(
            "",
            row.text
            if row.is_comment
            else re.sub(r"\s(?:[#%!]|//)(?![\s,;]*[cC]_?\d\d[\s,;]*(?:[cC(\[]|$)).*", "", row.text),
        )
        tokens = [
            (digits(name), 0.0) if name else (None, table.required(number.rstrip(",."), row, "a constant"))
            for name, number in pattern.findall(text)
            if love or name not in _LOVE
        ]
        lines.append((row, tokens))
    entries: list[Entry] = []
    for (row, tokens), (below, following) in zip(lines, [*lines[1:], (None, [])], strict=True):
        names, numbers = [name for name, _ in tokens if name], [value for name, value in tokens if not name]
        if names and not numbers and len(names) > 1 and below and not below.is_comment:
            entries += _under(table, row, below, names, following)
        elif names and numbers and not row.is_comment:
            entries += [(row, name, value) for name, value in _paired(table, row, tokens, names, numbers)]
    return entries if not love or {name for _, name, _ in entries} == {*_LOVE.values()} else []


def _under(table: Table, row: Row, below: Row, names: list[str], following: list) -> list[Entry]:
    """The values below a line of names, matched by column."""
    if any(name for name, _ in following) or not following:
        return []
    headings = [digits(name.split("_g")[0].capitalize()) for name, _ in table.headings(row)]
    if len(headings) == len(below.cells) and [name for name in headings if name] == names:
        after = next((other for other in table.rows if other.line > below.line and not other.is_comment), None)
        if after and len(after.cells) == len(headings) and not table.is_words(after):
            raise table.error("several tensors are listed below these names: keep one in a file", row)
        cells = zip(headings, below.cells, strict=True)
        return [
            (below, name, table.required(_UNCERTAINTY.sub("", cell), below, f"C{name}")) for name, cell in cells if name
        ]
    if len(following) != len(names):
        raise table.error(f"there are {len(following)} numbers, and {len(names)} constants on line {row.line}", below)
    return [(below, name, value) for name, (_, value) in zip(names, following, strict=True)]


def _paired(
    table: Table, row: Row, tokens: list, names: list[str], numbers: list[float]
) -> Iterator[tuple[str, float]]:
    kinds = "".join("n" if name else "v" for name, _ in tokens)
    if re.fullmatch("n+v+|v+n+|(vn)+", kinds) and len(names) == len(numbers):
        yield from zip(names, numbers, strict=True)
    elif kinds[0] == "n" or "=" in row.text:
        # Each value belongs to the names since the last, as in C11 = C22 = 240. A further number is a remark.
        if re.search(r"[cC]_?\d\d\s*[)]?\s*[-+*/]\s*[(cC]|=\s*-\s*[cC]|[)]\s*/", row.text):
            raise table.error("a constant is given by a formula: give its value, or leave it out", row)
        for match in re.finditer("n+v", kinds):
            yield from ((name, tokens[match.end() - 1][1]) for name, _ in tokens[match.start() : match.end() - 1])


def msat_entries(table: Table) -> tuple[list[Entry], float | None]:
    """Rows of `i j Cij`. Equal indices outside 1 to 6 give the density."""
    rows = [(row, table.numbers(row)[0]) for row in table.rows[:500] if not row.is_comment]
    good = [
        (row, values) for row, values in rows if len(values) == 3 and all(index in range(10) for index in values[:2])
    ]
    damaged = [(row, values) for row, values in rows if values and (row, values) not in good]
    if len(good) < max(2, len(damaged)) or not any(values[:2] == [1, 1] for _, values in good):
        return [], None
    for row, values in damaged:
        if row.line > good[0][0].line and values[0] in range(10):
            raise table.error(f"expected `i j Cij`, and found {row.text.strip()[:40]!r}", row)
    entries: list[Entry] = []
    density = None
    for row, (i, j, value) in good:
        if i == j and not 1 <= i <= 6:
            density = value
        elif not (1 <= i <= 6 and 1 <= j <= 6):
            raise table.error(f"there is no constant C{i:g}{j:g}", row)
        else:
            entries.append((row, f"{min(i, j):g}{max(i, j):g}", value))
    return entries, density


def _symmetry(c: dict[str, float], stated: str | None) -> tuple[str, dict[str, float]] | None:
    """The symmetry that has just these independent constants, and all that follow from them."""
    c, given = dict(c), set(c)
    if given in ({"11", "12"}, {"11", "44"}, {"12", "44"}):
        shear = c["44"] if "44" in c else (c["11"] - c["12"]) / 2
        lame = c["12"] if "12" in c else c["11"] - 2 * shear
        name, c = "isotropic", {"11": lame + 2 * shear, "12": lame, "44": shear}
    elif given == {"11", "12", "44"} or stated == "cubic":
        name = "cubic"
    elif {"11", "33", "44", "13"} <= given and given & {"12", "66"} and not given - {*_ORTHORHOMBIC, "14", "15", "16"}:
        if any(c.get(a, c[b]) != c[b] for a, b in (("22", "11"), ("23", "13"), ("55", "44"))):
            return None
        c.setdefault("66", (c["11"] - c.get("12", 0)) / 2)
        c.setdefault("12", c["11"] - 2 * c["66"])
        c14, c15, c16 = (c.get(name, 0.0) for name in ("14", "15", "16"))
        round_ = abs(c["11"] - c["12"] - 2 * c["66"]) < 0.01 * c["66"]
        if ((c14 or c15) and (c16 or not round_)) or (stated == "tetragonal" and not {"12", "66"} <= given):
            return None
        name = "trigonal" if c14 or c15 else "hexagonal" if round_ and not c16 else "tetragonal"
        c |= {"24": -c14, "56": c14, "25": -c15, "46": -c15, "26": -c16}
    else:
        return None
    if name in ("isotropic", "cubic"):
        c |= {"33": c["11"], "13": c["12"], "66": c["44"]}
    return name, c | {"22": c["11"], "23": c["13"], "55": c["44"]}


def assemble(table: Table, entries: Iterable[Entry], caption: str, density: float | None = None) -> Found:
    """The matrix of some constants. Fewer than the nine of an orthorhombic solid must be those of a higher symmetry."""
    constants: dict[str, float] = {}
    first = None
    for row, name, value in entries:
        if constants.setdefault(name, value) != value:
            raise table.error(f"C{name} is given twice, with different values: keep one tensor in a file", row)
        first = first or row
    if missing := [name for name in _ORTHORHOMBIC if name not in constants]:
        words = {*re.findall(r"isotropic|cubic|hexagonal|trigonal|tetragonal|orthorhombic|monoclinic", caption.lower())}
        stated = words.pop() if len(words) == 1 else None
        fits = {"11", "12", "44"} <= constants.keys() and {
            constants.get(a, constants[b]) == constants[b] for a, b in (("33", "11"), ("13", "12"), ("66", "44"))
        } == {True}
        found = _symmetry(constants, stated if stated != "cubic" or fits else None)
        lower = stated in ("orthorhombic", "monoclinic") or (
            found and stated in ("hexagonal", "trigonal", "tetragonal") and found[0] in ("cubic", "isotropic")
        )
        if not found or lower:
            raise table.error(
                f"C{', C'.join(missing)} not given: list all nine orthorhombic constants, zeros too, or just the "
                "independent ones of a higher symmetry"
            )
        table.assume(
            f"{len(constants)} constants are given, so the tensor is taken as {found[0]}"
            + ", about z" * (found[0] not in ("cubic", "isotropic"))
        )
        constants = found[1]
    matrix = np.zeros((6, 6))
    for name, value in constants.items():
        i, j = (int(digit) - 1 for digit in name)
        matrix[i, j] = matrix[j, i] = value
    return Found(matrix + 0.0, caption, first, density, labelled=True)
