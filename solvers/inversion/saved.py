"""The `fit.json` of an earlier fit, as the source of a model."""

import json
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

import effective_media as em
from effective_media.internal import read_text, recorded_rock
from randfield.internal import DEFAULTS, FilePath, check_format_version, describe

FORMAT_VERSION = 1
_COLUMNS = ("depth", "density", "vpv", "vph", "vsv", "vsh", "radial_eta")


@dataclass(frozen=True)
class SavedProfile:
    """What `simulate_earth` needs of the fit of an Earth model. ξ is NaN at a row where the fit has no value."""

    model: em.EarthModel
    xi: np.ndarray
    rock: em.Hexagonal
    n: float
    held: dict[str, float]


@dataclass(frozen=True, repr=False)
class SavedFit:
    """A fit that was read from a file.

    Attributes:
        path: the file.
        document: all that it holds, as `Fit.summary` gave it.
        estimates: the fitted and the fixed values, by name.
    """

    path: FilePath
    document: dict[str, Any]
    estimates: dict[str, float]

    def __repr__(self) -> str:
        return describe(self, {"path": "", "estimates": ""})

    @property
    def medium(self) -> dict[str, Any]:
        """The record of the rock and n, if the fit had one."""
        return self.document.get("medium", {})

    @property
    def covariance(self) -> np.ndarray | None:
        """That of s, if orientations were fitted."""
        return np.array(self.document["covariance"]) if self.document.get("kind") == "orientations" else None

    @property
    def profile(self) -> SavedProfile | None:
        """The Earth model and ξ(z), if that is what was fitted."""
        if not (rows := self.document.get("profile")):
            return None
        columns: dict[str, Any] = {name: np.array([row[name] for row in rows], dtype=float) for name in _COLUMNS}
        model = em.EarthModel(**columns, half_space=self.document.get("half_space", False))
        xi = np.array([row["xi"] if row["state"] == "anisotropic" else 1 for row in rows], dtype=float)
        used = {"eta": DEFAULTS["eta"]} if self.document.get("method") != "voigt" and model.anisotropic.any() else {}
        known = used | self.document.get("stand_ins", {}) | self.estimates
        held = {name: known[name] for name in ("eta", "k", "D") if name in known}
        return SavedProfile(model, xi, recorded_rock(self.medium), self.medium.get("n", 0), held)

    def values(self, given: Mapping[str, float] | None = None) -> dict[str, float]:
        """All four parameters, and `std` for a scalar. Those `given` win. Any other that the data lack is warned of."""
        given, values = dict(given or {}), self.document.get("stand_ins", {}) | self.estimates
        if "eta_k" in values and ("k" in given or "eta" in given or not {"eta", "k"} <= self.estimates.keys()):
            eta = values["eta_k"] / given["k"] if "k" in given else given.get("eta", DEFAULTS["eta"])
            values |= {"eta": eta, "k": values["eta_k"] / eta}
            if not given.keys() & {"eta", "k"}:
                self._warn("constrains only the product eta k, so eta = 1 is used: set it with `eta`")
        elif standing := [name for name in self.document.get("stand_ins", {}) if name not in given]:
            used = ", ".join(f"{name} = {values[name]:.4g}" for name in standing)
            self._warn(
                f"does not constrain {', '.join(standing)}, but it or its prior excludes the defaults; "
                f"the best fit is used: {used}"
            )
        needed = [name for name in DEFAULTS if name != "xi" or "variance" not in values]  # a scalar has no axes
        if missing := [name for name in needed if name not in values | given]:
            self._check_default_xi(missing)
            used = ", ".join(f"{name} = {DEFAULTS[name]:g}" for name in missing)
            self._warn(f"does not constrain {', '.join(missing)}; the defaults are used: {used}")
        values = DEFAULTS | values | given
        self._check_intervals(values | {"eta_k": values["eta"] * values["k"]}, given)
        if self.document.get("poor_fit"):
            self._warn("is a poor fit to its data: see its notes")
        return {name: values[name] for name in DEFAULTS} | (
            {"std": values["variance"] ** 0.5} if "variance" in values else {}
        )

    def _warn(self, what: str) -> None:
        warnings.warn(f"{self.path} {what}", stacklevel=3)

    def _check_default_xi(self, missing: list[str]) -> None:
        """A file without intervals calls ξ unconstrained also where the data give a limit that excludes isotropy."""
        felt = any(note.startswith(("xi ended", "the data depend on xi")) for note in self.document.get("notes", []))
        if "xi" in missing and felt and not {"intervals", "profile"} & self.document.keys():
            raise ValueError(
                f"{self.path} has no value for xi, and its data may exclude the default: fit again, which gives a "
                "limit, or give `xi`"
            )

    def _check_intervals(self, values: dict[str, float], given: dict[str, float]) -> None:
        for name, (low, high) in self.document.get("intervals", {}).items():
            if name in given or (name == "eta_k" and {"eta", "k"} <= given.keys()):
                if not (low or -np.inf) <= values[name] <= (high or np.inf):
                    self._warn(f"excludes {name} = {values[name]:g}: it is outside the 95% interval")
            elif name in self.estimates and (low is None) != (high is None):
                limit = f"< {high:.4g}" if low is None else f"> {low:.4g}"
                self._warn(f"gives only a limit, {name} {limit}; the best fit, {self.estimates[name]:.4g}, is used")


def read_fit(path: FilePath) -> SavedFit:
    """Read the `fit.json` that `randfield fit` writes.

    Args:
        path: the file.
    """
    text = read_text(path)
    try:
        document = json.loads(text)
        check_format_version(document, FORMAT_VERSION)
        estimates = {name: float(entry["value"]) for name, entry in document["parameters"].items()}
        return SavedFit(path, document, estimates | document.get("fixed", {}))
    except (json.JSONDecodeError, KeyError, TypeError, AttributeError) as error:
        raise ValueError(f"{path} is not the JSON that randfield fit writes") from error
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from error
