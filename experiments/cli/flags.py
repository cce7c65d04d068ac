"""Which flags were given, saying so when one does nothing, and naming flags in the libraries' messages."""

import dataclasses
import math
import re
import warnings
from collections.abc import Iterable, Mapping
from contextvars import ContextVar
from typing import Any

_GIVEN: ContextVar[frozenset[str]] = ContextVar("flags", default=frozenset())
_SPELLING = {"mesh": "shard", "bounds": "bound", "priors": "prior", "crystal": "material"}
FABRIC = ("xi", "ratios", "covariance", "lineation")
TRIAXIAL = (*FABRIC[1:], "lengths", "metric", "strike", "dip", "rake")
STATISTICS = ("xi", "eta", "k", "length", "D", *TRIAXIAL)
ROCK = ("n", "material", "units", "notation", "frame", "density", "axis")


def flag(name: str) -> str:
    """The flag for an argument."""
    return "--" + _SPELLING.get(name, name).replace("_", "-")


def remember(tokens: Iterable[str]) -> None:
    """Record the flags of the command that is about to run."""
    _GIVEN.set(frozenset(token.split("=")[0].replace("_", "-") for token in tokens if token.startswith("--")))


def given(*names: str) -> list[str]:
    """Those of these arguments' flags that the command line, or its config file, holds."""
    return [flag(name) for name in names if flag(name) in _GIVEN.get()]


def unused(reason: str, *names: str) -> None:
    """Warn of any of these flags that was given."""
    if flags := given(*names):
        warnings.warn(f"{', '.join(flags)} {'have' if flags[1:] else 'has'} no effect: {reason}", stacklevel=2)


def with_flags(message: str) -> str:
    """A library's message with the arguments that it names, as `name` or in an opening "name = ", turned into flags."""
    message = re.sub(r"^\w+(?= = )", lambda name: (given(name[0]) or [name[0]])[0], message)
    return re.sub(r"\.partial-(?:[0-9a-f]{8}-)?", "", re.sub(r"`([A-Za-z_]+)`", lambda name: flag(name[1]), message))


def require_finite(arguments: Mapping[str, Any]) -> None:
    """Refuse nan and inf, which parse as numbers, in any flag."""
    for name, value in arguments.items():
        if dataclasses.is_dataclass(value):
            require_finite(vars(value))
        elif isinstance(value, list | tuple):
            for entry in value:
                require_finite({name: entry})
        elif isinstance(value, float) and not math.isfinite(value):
            raise ValueError(f"{flag(name)} must be a finite number, not {value}")
