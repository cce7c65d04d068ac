"""The tensors of VASP, VPSC, and JSON or YAML documents such as the Materials Project's and DAMASK's."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from effective_media.elasticity.notation import PAIRS
from effective_media.formats.stiffness.constants import assemble, digits
from effective_media.formats.stiffness.found import Found, in_voigt_order, stated_order, whole
from effective_media.formats.stiffness.matrices import blocks, fault
from effective_media.formats.table import Table

_VASP = re.compile(
    r"^ *(TOTAL|SYMMETRIZED) ELASTIC MODULI \(kBar\) *\n\s*Direction(.*)\n[\s-]*\n((?:\s*[XYZ]{2}.*\n?){6})",
    re.I | re.M,
)
_LATTICES = {"c": "cubic", "h": "hexagonal", "t": "tetragonal", "o": "orthorhombic"}  # DAMASK's Pearson symbols
_LARGEST_DOCUMENT = 2**22  # characters


def is_outcar(table: Table) -> bool:
    """Whether the file has VASP's table of moduli."""
    return _VASP.search(table.text) is not None


def outcar(table: Table) -> Found:
    """The last total moduli, which include the ions' relaxation."""
    kind, labels, body = max(reversed(_VASP.findall(table.text)), key=lambda found: found[0].upper() == "TOTAL")
    lines = [line.strip() for line in body.splitlines() if line.strip()]
    # Wide numbers run together, and each has four decimals.
    rows = [re.findall(r"-?\d+[.,]\d{4}(?=\d+\.)|[-+]?\d+(?:[.,]\d*)?(?:[eE][-+]?\d+)?", line[2:]) for line in lines]
    order, columns = stated_order(" ".join(line[:2] for line in lines)), stated_order(labels)
    if any(len(row) != 6 for row in rows) or not (order and columns):
        raise table.error("VASP's table of elastic moduli is damaged")
    if kind.upper() != "TOTAL":
        table.assume("there are no total moduli, so these are for ions that are held in place")
    matrix = np.array([[float(cell.replace(",", ".")) for cell in row] for row in rows])
    return Found(in_voigt_order(matrix, order, columns), "", unit="kbar", labelled=True)


def is_vpsc(table: Table) -> bool:
    """Whether the file names a crystal symmetry as VPSC's do."""
    return "crysym" in table.text[:2000].lower()


def vpsc(table: Table) -> Found:
    """The first matrix. Slip systems follow, which are also rows of six numbers."""
    if not (found := blocks(table)):
        raise fault(table)
    return found[0]


def document(table: Table) -> Any:
    """The content of a JSON or YAML file, or None if it is neither."""
    suffix = Path(table.path).suffix.lower()
    if len(table.text) > _LARGEST_DOCUMENT:
        return None
    if table.text.lstrip().startswith("{") or suffix == ".json":
        try:
            return json.loads(table.text)
        except (ValueError, RecursionError) as error:
            if suffix == ".json":
                raise table.error(f"this is not valid JSON: {error}") from error
    if suffix in (".yaml", ".yml") or re.search(r"^[\w ]+: *\n +[-\w]", table.text, re.MULTILINE):
        import yaml

        with suppress(yaml.YAMLError, RecursionError, ValueError):
            content = yaml.safe_load(table.text)
            return content if isinstance(content, dict | list) else None
    return None


def _nodes(content: Any, path: str = "", seen: set[int] | None = None) -> Iterator[tuple[str, Any]]:
    """Every mapping and list with its keys. YAML's aliases are visited once."""
    seen = set() if seen is None else seen
    if isinstance(content, dict | list) and id(content) not in seen:
        seen.add(id(content))
        yield path, content
        for key, entry in content.items() if isinstance(content, dict) else enumerate(content):
            yield from _nodes(entry, f"{path}/{key}", seen)


def _matrix(node: Any) -> np.ndarray | None:
    inner, shape = node, list[int]()
    while isinstance(inner, list) and inner and len(shape) < 5:
        inner, shape = inner[0], [*shape, len(inner)]
    if shape not in ([6, 6], [36], [3, 3, 3, 3]) or any(isinstance(row, list) and len(row) > 6 for row in node):
        return None
    with suppress(ValueError, TypeError):
        array = np.array(node, dtype=float)
        return np.array([[array[a + b] for b in PAIRS] for a in PAIRS]) if array.ndim == 4 else array.reshape(6, 6)
    return None


def _in_scope(content: Any, path: str) -> dict[str, Any]:
    """The plain entries of every mapping on the way to a node, the nearest winning."""
    entries: dict[str, Any] = {}
    for place, node in _nodes(content):
        if isinstance(node, dict) and f"{path}/".startswith(f"{place}/"):
            for key, value in node.items():
                words = isinstance(value, list) and all(isinstance(word, str | int) for word in value)
                if not isinstance(value, dict | list) or words:
                    entries[str(key).lower()] = value
    return entries


def structured(table: Table, content: Any) -> Found | None:
    """The stiffness in a document: a matrix, or a mapping of named constants. Its keys say what it is."""
    found: dict[str, Any] = {}
    for path, node in _nodes(content):
        if isinstance(node, dict) and sum(digits(str(key)) is not None for key in node) >= 2:
            found[path] = node
        elif (matrix := _matrix(node)) is not None:
            found[path] = matrix
    if not found:
        return None
    stiffnesses = [path for path in found if not re.search(r"complian|/s(_?ij)?$", path, re.IGNORECASE)]
    if not stiffnesses:
        raise table.error("this holds a compliance, and a stiffness is needed")
    # The Materials Project gives each tensor twice: as it was computed, and in the IEEE's standard axes.
    standard = [path for path in stiffnesses if not re.search(r"/raw$|_original$", path)] or stiffnesses
    if len(standard) > 1:
        raise table.error(f"there are several tensors ({', '.join(standard[:4])}): keep one in a file")
    if len(found) > 1:
        table.assume(f"of its tensors, {standard[0]} is read")
    node, scope = found[standard[0]], _in_scope(content, standard[0])
    said = (
        f"{key} {value}" for key, value in scope.items() if re.search("unit|notation|order|convention|symmetry", key)
    )
    caption = " ".join([standard[0].replace("_", " "), *said, _LATTICES.get(str(scope.get("lattice"))[:1], "")])
    density = next(
        (_real(table, key, scope[key]) for key in scope if re.fullmatch(r"(density|rho)(_k?g\w*)?", key)), None
    )
    if isinstance(node, dict):
        entries = [(None, name, _real(table, key, value)) for key, value in node.items() if (name := digits(str(key)))]
        return assemble(table, entries, caption, density)
    order = stated_order(caption)
    return replace(
        Found(in_voigt_order(node, order, order) if order else whole(node), caption),
        density=density,
        labelled=bool(order),
    )


def _real(table: Table, key: str, value: Any) -> float:
    try:
        return float(value)  # YAML leaves 106.75e9 as text
    except (ValueError, TypeError) as error:
        raise table.error(f"{key} is {str(value)[:40]!r}, not a number") from error
