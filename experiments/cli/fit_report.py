"""The tables that `randfield fit` prints."""

from typing import Any

import numpy as np

from experiments.cli.flags import with_flags
from experiments.cli.output import print_records, print_table

_UNITS = {"k": " (1/km)", "eta_k": " (1/km)", "site": " (s)", "scatter": " (s)", "moho": " (km)"}
_POSTERIOR_COLUMNS = {
    "": "{name}",
    "median": "{median:.5g}",
    "2.5%": "{low:.5g}",
    "97.5%": "{high:.5g}",
    "R-hat": "{r_hat:.3f}",
    "effective size": "{effective_size:.0f}",
    " ": "{remark}",
}


def print_fit(document: dict[str, Any]) -> None:
    """All that a fit's JSON holds, for a person."""
    layer = [row for row in document.get("profile", []) if row["state"] == "anisotropic" and "layers" not in document]
    if layer:
        _print_profile(layer)
    if "layers" in document:
        _print_layers(document)
    _print_estimates(document)
    if document["unconstrained"]:
        print(f"unconstrained: {', '.join(document['unconstrained'])}")
    if ratios := document.get("ratios"):
        print_records({name: f"{{{name}{'' if name == 'quantity' else ':z.4f'}}}" for name in ratios[0]}, ratios, " ")
    if "chi_squared" in document:
        line = f"χ² = {document['chi_squared']:.4g} on {document['degrees_of_freedom']} degrees of freedom"
        if layer:
            worst = max(layer, key=lambda row: row["chi_squared"])
            line += f" for the depth average, and up to {worst['chi_squared']:.3g} at {worst['depth']:g} km"
        print(line + ": POOR FIT" * document["poor_fit"])
    for remark in document["notes"]:
        print(f"- {with_flags(remark)}")
    if "posterior" in document:
        _print_posterior(document["posterior"], document["parameters"])


def _number(value: float | None, form: str = ".4g") -> str:
    return "-" if value is None else format(value, form)


def _print_profile(layer: list[dict[str, Any]]) -> None:
    shown = [layer[index] for index in np.unique(np.linspace(0, len(layer) - 1, 25).round().astype(int))]
    forms = {
        "depth": ".1f",
        "xi": ".3f",
        "xi_low": ".3g",
        "xi_high": ".3g",
        "eta": ".3g",
        "eta_std": ".2g",
        "chi_squared": ".2f",
    }
    lines = ([*(_number(row[name], form) for name, form in forms.items()), row["flags"]] for row in shown)
    print_table(["depth (km)", "xi", "95% from", "to", "eta", "± error", "χ²", ""], lines)
    print()


def _print_layers(document: dict[str, Any]) -> None:
    forms = {"top": ".1f", "base": ".1f", "xi": ".3g", "xi_low": ".3g", "xi_high": ".3g", "s_anisotropy": ".2%"}
    lines = (
        [f"xi_{i}", *(_number(row[name], form) for name, form in forms.items())]
        for i, row in enumerate(document["layers"], 1)
    )
    print_table(["layer", "top (km)", "base", "xi", "95% from", "to", "S anisotropy"], lines)
    print()


def _print_estimates(document: dict[str, Any]) -> None:
    estimates, rows = document["parameters"], []
    for name, entry in estimates.items():
        if "layers" in document:  # too many for a table of correlations
            further = [_number(document["resolution"].get(name), "z.2f"), _number(document["nodes"].get(name), ".0f")]
        else:
            further = [format(document["correlation"][name][other], "z.2f") for other in estimates]
        value, error = _number(entry["value"], ".5g"), _number(entry["std"], ".2g")
        low, high = document["intervals"][name]
        if low is None and high is None:
            interval = "all of its bounds"
        elif low is None or high is None:
            interval, error = f"< {high:.4g}" if low is None else f"> {low:.4g}", "-"
        else:
            interval = f"{low:.5g} to {high:.5g}"
        rows.append([name + _UNITS.get(name, ""), value, error, interval, *further])
    for name, value in document.get("fixed", {}).items():
        rows.append([name + _UNITS.get(name, ""), _number(value), "fixed"])
    if rows:
        further = ["resolution", "at (km)"] if "layers" in document else [f"corr. {name}" for name in estimates]
        print_table(["", "value", "± error", "95% interval", *further], rows)


def _print_posterior(posterior: dict[str, Any], estimates: dict[str, Any]) -> None:
    rows = (
        entry | {"name": name, "remark": "" if name in estimates else "set by its bounds or prior"}
        for name, entry in posterior["parameters"].items()
    )
    title = "\nposterior: {chains} chains of {draws} draws, {divergences} divergences".format(**posterior)
    print_records(_POSTERIOR_COLUMNS, rows, title)
