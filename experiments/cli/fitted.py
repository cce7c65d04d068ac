"""`--fit`: the JSON of an earlier fit as the source of a model."""

import json
import warnings
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

import effective_media as em
from effective_media.formats.text import read_text
from randfield.versions import check_format_version

FORMAT_VERSION = 1


def read_fit(path: Path, given: dict[str, float], defaults: dict[str, float]) -> dict[str, Any]:
    """The parameters and rock that a fit records, with `profile` if it has one."""
    text = read_text(path)
    try:
        document = json.loads(text)
        check_format_version(document, FORMAT_VERSION)
        values = {name: float(entry["value"]) for name, entry in document["parameters"].items()}
        values |= document.get("fixed", {})
    except (json.JSONDecodeError, KeyError, TypeError, AttributeError) as error:
        raise ValueError(f"{path} is not the JSON that randfield fit writes") from error
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from error
    if "eta_k" in values:
        values["eta"] = values["eta_k"] / given["k"] if "k" in given else given.get("eta", defaults["eta"])
        values["k"] = values["eta_k"] / given.get("eta", values["eta"])
        if not given.keys() & {"eta", "k"}:
            warnings.warn(
                f"{path} constrains only the product eta k, so eta = 1 is used: set it with --eta", stacklevel=1
            )
    if missing := [name for name in defaults if name not in values | given]:
        used = ", ".join(f"{name} = {defaults[name]:g}" for name in missing)
        warnings.warn(f"{path} does not constrain {', '.join(missing)}; the defaults are used: {used}", stacklevel=1)
    if "variance" in values:
        values["std"] = values["variance"] ** 0.5
    return document.get("medium", {}) | values | {"profile": document.get("profile")}


def fitted_profile(rows: list[dict[str, Any]]) -> tuple[em.EarthModel, np.ndarray]:
    """The Earth model of a fit, and ξ at its rows: 1 where it is isotropic, and NaN where the fit has no value."""
    model = em.EarthModel(*(np.array([row[column.name] for row in rows]) for column in fields(em.EarthModel)))
    return model, np.array([row["xi"] if row["state"] == "anisotropic" else 1 for row in rows], dtype=float)
