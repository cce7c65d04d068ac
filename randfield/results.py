"""How objects print themselves, and results that are tuples but carry more."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar, Self

import jax
import numpy as np

_MOST_SHOWN = 9  # numbers; a larger array shows its shape and range


def shown(value: Any) -> str:
    """A number or a small array in full, and a larger one by its shape and range."""
    if not isinstance(value, jax.Array | np.ndarray | np.generic | float) or isinstance(value, jax.core.Tracer):
        return repr(value)
    if isinstance(value, jax.Array) and not value.is_fully_addressable:
        return f"{value.shape} values"
    array = np.asarray(value)
    if array.size <= _MOST_SHOWN or array.dtype.kind not in "fiub":
        number: Any = dict.fromkeys(["float_kind", "complex_kind"], "{:z.5g}".format)
        text = np.array2string(array, formatter=number, separator=", ", threshold=_MOST_SHOWN, edgeitems=1)
        return " ".join(text.split())
    if array.dtype.kind == "b":
        return f"{array.sum()} true of {array.size}"
    shape, finite = "×".join(map(str, array.shape)), array[np.isfinite(array)]
    span = f" from {finite.min():z.5g} to {finite.max():z.5g}" if finite.size else ""
    return f"{shape} values{span}" + f" ({array.size - finite.size} not finite)" * (finite.size < array.size)


def describe(thing: Any, units: Mapping[str, str]) -> str:
    """The name of an object's class, and these of its attributes with their units. None is left out."""
    values = {name: getattr(thing, name) for name in units}
    parts = [f"{name}={shown(value)} {units[name]}".rstrip() for name, value in values.items() if value is not None]
    name, line = type(thing).__name__, ", ".join(parts)
    if len(line) < 110 and "\n" not in line:
        return f"{name}({line})"
    return f"{name}(\n" + "".join("  " + part.replace("\n", "\n  ") + ",\n" for part in parts) + ")"


def tabulate(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Plain columns, of which the first is flush left."""
    lines = [list(header), *map(list, rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(
        "  ".join([line[0].ljust(widths[0]), *map(str.rjust, line[1:], widths[1:])]).rstrip() for line in lines
    )


class Extended:
    """For a named tuple: further attributes that leave its length, and so the code that unpacks it, as they were.

    JAX maps over those too. `_units` names what is printed.
    """

    _extras: ClassVar[tuple[str, ...]] = ()
    _units: ClassVar[dict[str, str]] = {}

    def __init_subclass__(cls) -> None:
        def flatten(result: Any) -> tuple[tuple, None]:
            return (*result, *(getattr(result, name) for name in cls._extras)), None

        def unflatten(_: None, leaves: Any) -> Any:
            count = len(leaves) - len(cls._extras)
            return cls(*leaves[:count], **dict(zip(cls._extras, leaves[count:], strict=True)))

        jax.tree_util.register_pytree_node(cls, flatten, unflatten)

    def __new__(cls, *parts: Any, **named: Any) -> Self:
        extras = {name: named.pop(name, None) for name in cls._extras}
        result = super().__new__(cls, *parts, **named)
        vars(result).update(extras)
        return result

    @classmethod
    def _make(cls, parts: Iterable[Any]) -> Self:
        return cls(*parts)

    def _replace(self, /, **changes: Any) -> Self:
        return type(self)(**self._asdict() | vars(self) | changes)  # type: ignore[attr-defined]

    def __repr__(self) -> str:
        return describe(self, self._units)
