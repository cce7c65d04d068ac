"""From dispersion curves to ξ(z), and on to a 3-D model."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import effective_media as em
import randfield as rf
import solvers
from experiments.reproductions.layers import TRUTH, noisy_curves
from experiments.reproductions.surveys import survey
from solvers.inversion.space import Space

pytestmark = pytest.mark.slow


def test_the_stretched_mesh_is_a_fresh_ones_and_the_jacobian_is_right():
    data = solvers.DispersionData(noisy_curves(0))
    space = Space([data], {}, {}, {})
    x = space.with_values(space.starts(2)[1], {"moho": 41.0, "xi_1": 3.0})
    model, predicted, _ = data.fitted(space.values(x))
    fresh = [em.surface_dispersion(model, data.curves.period[:14], wave).phase for wave in ("love", "rayleigh")]
    np.testing.assert_allclose(predicted, np.ravel(fresh), rtol=5e-5)
    medium = em.RandomMedium("peridotite", rf.VonKarman(xi=3.0, eta=space.values(x)["eta"], k=1.0, D=3.5))
    assert model.at(60.0).ratios()[0, 1] == pytest.approx(float(em.born(medium).s_anisotropy), rel=1e-3)
    linearised = data.linearised(space)
    slopes = [(linearised(x + step)[0] - linearised(x - step)[0]) / 2e-4 for step in 1e-4 * np.eye(x.size)]
    for found, expected in zip(linearised(x)[1].T, slopes, strict=True):
        np.testing.assert_allclose(found, expected, atol=2e-3 * np.abs(expected).max())


def test_with_splitting_one_command_gives_a_profile_that_simulate_follows(run):
    curves, table = noisy_curves(0), survey(0).select(np.arange(60))
    for wave in ("love", "rayleigh"):
        np.savetxt(f"{wave[0]}.txt", np.column_stack([curves.period, curves.value, curves.sigma])[curves.wave == wave])
    rows = np.column_stack([table.latitude, table.longitude, table.fast, table.delay])
    np.savetxt("sks.csv", rows, delimiter=",", header="lat,lon,phi,dt", comments="")
    assert "--wave" in run.error("fit l.txt r.txt")
    run("fit l.txt r.txt sks.csv --wave love,rayleigh,love --velocity phase --D 3.3 --starts 1 --out a")
    document = json.loads(Path("a/fit.json").read_text())
    for name, value in (TRUTH | {"k": 0.01}).items():
        low, high = document["intervals"][name]
        assert (low or 0) < value < (high or np.inf), name
    assert not document["poor_fit"] and document["resolution"]["xi_1"] > 0.5
    drawn = run.json("simulate --fit a/fit.json --shape 4 4 3 --spacing 20 --top 120 --out a")
    assert [row["xi"] for row in drawn["profile"]] == pytest.approx([document["layers"][1]["xi"]] * 3)
    assert "Rayleigh waves alone" in run("fit r.txt --wave rayleigh --velocity phase --starts 1").out


def test_curves_that_only_an_absurd_crust_can_meet_are_a_poor_fit():
    data = solvers.DispersionData(noisy_curves(0))
    values = dict.fromkeys(data.layering.nodes, 0.0) | TRUTH | {"eta": 1.0, "moho": 24.4, "crust_2": -0.4}
    exact = solvers.DispersionData(replace(data.curves, value=data.fitted(values)[1]))
    fit = solvers.fit_dispersion(
        exact, fixed={name: v for name, v in values.items() if name != "crust_2"}, starts=1
    ).fit
    assert fit.chi_squared < 1 and fit.poor_fit and "prior of crust_2 (5.0)" in fit.notes[-1]


def test_the_command_prints_and_stores_curves_and_kernels(run):
    printed = run("dispersion prem --period 20 100 --wave rayleigh --out a").out
    document = json.loads(Path("a/dispersion.json").read_text())
    # Scaling every speed by 1 + ε scales c by 1 + εc/U, but for gravity.
    speeds, (branch,) = ("vpv", "vph", "vsv", "vsh"), document["branches"]
    change = sum(np.dot(document["kernels"]["Rayleigh"]["phase"][name], document["rows"][name]) for name in speeds)
    assert f"{branch['group'][1]:.4f}" in printed
    np.testing.assert_allclose(change, np.square(branch["phase"]) / branch["group"], rtol=0.01)
