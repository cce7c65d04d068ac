"""Every reproduction and every benchmark runs, at a small size, and gives numbers that make sense."""

from pathlib import Path
from typing import get_args

import jax
import numpy as np
import pytest

from experiments.cli.benchmark import Suite
from experiments.cli.reproduce import Name

pytestmark = pytest.mark.slow


def column(rows, name, **where):
    return np.array([row[name] for row in rows if where.items() <= row.items()])


CHECKS = {
    "figure1": lambda rows: 0.3 < rows[0]["rms_z"] / rows[0]["rms_x"] < 3,
    "figure2": lambda rows: np.all(column(rows, "rms_z") < 0.5 * column(rows, "rms_x")),
    "figure3": lambda rows: rows[-1]["s_anisotropy"] == pytest.approx(0.073, abs=1e-3),
    "dahlen": lambda rows: rows[4]["p_anisotropy"] / rows[0]["p_anisotropy"] == pytest.approx(100, rel=0.01),
    "engelhard": lambda rows: column(rows, "birefringence", material="steel") == pytest.approx(-0.00775, rel=0.01),
    "sammis": lambda rows: column(rows, "p_coefficient", material="rutile") == pytest.approx(-496, rel=0.01),
    "momoi": lambda rows: column(rows, "tilt", constant="d15") == pytest.approx(-1.0245, abs=1e-4),
    "stress": lambda rows: np.all(np.diff(np.abs(column(rows, "direct effect in peridotite"))) > 0),
    "errors": lambda rows: (
        column(rows, "worst_error", method="self_consistent").mean()
        < 0.3 * column(rows, "worst_error", method="voigt").mean()
    ),
    "scattering": lambda rows: np.all(
        np.abs(column(rows, "self_consistent_error")) < np.abs(column(rows, "born_error"))
    ),
    "surveys": lambda rows: column(rows, "covered").mean() > 0.75,
    "layers": lambda rows: column(rows, "covered").mean() > 0.75,
    "coverage": lambda rows: column(rows, "covered").mean() > 0.7 and len(rows) == 8,
}


@pytest.mark.parametrize("name", get_args(Name))
def test_a_reproduction(run, name):
    rows = run.json("reproduce --quick --out r", name)[name]
    assert CHECKS[name](rows) and Path(f"r/{name}.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("suite", get_args(Suite))
def test_a_benchmark(run, suite):
    try:
        results = run.json("benchmark --quick", suite)["results"]
    finally:
        jax.config.update("jax_enable_compilation_cache", True)
    assert results and all(row["value"] is not None or "not installed" in row["measure"] for row in results)
    assert all(row["warm_seconds"] is None or row["warm_seconds"] > 0 for row in results)
