import json
from pathlib import Path

import numpy as np
import pytest

import effective_media as em
import randfield as rf
from effective_media.elasticity.materials import rock_record


def test_four_percent_gives_the_papers_xi_and_the_fit_feeds_other_commands(run):
    Path("au3.csv").write_text("quantity,value,sigma\np_anisotropy,4%,1%\ns_anisotropy,4%,0.5%\n")
    document = run.json("fit au3.csv --method voigt --out a")
    assert list(document["parameters"]) == ["xi"] and 2 < document["parameters"]["xi"]["value"] < 3
    assert {"k", "D"} <= set(document["unconstrained"]) and Path("a/fit.png").exists()
    captured = run("effective --fit a/fit.json --json")
    assert json.loads(captured.out)["voigt"]["s_anisotropy"] == pytest.approx(0.04, abs=0.003)
    assert "does not constrain eta, k, D" in captured.err
    assert run.json("effective --config a/fit.json") == json.loads(captured.out)
    assert "not the JSON" in run.error("effective --fit au3.csv")


def test_an_isotropic_model_says_so(run):
    Path("model.nd").write_text("0 5.8 3.2 2.6\n30 6.8 3.9 2.9\nmantle\n30 8 4.4 3.3\n400 9 4.8 3.5\n")
    assert "isotropic at every depth" in run("fit model.nd").out


def test_a_profile_of_known_xi_comes_back_and_builds_a_model_that_follows_the_earth(run):
    rock, lines = em.material(), ["depth,rho,vpv,vph,vsv,vsh,eta", "0,1.02,1.45,1.45,0,0,1", "4,1.02,1.45,1.45,0,0,1"]
    for depth, xi in ((4, 4.0), (40, 1.5)):
        t = em.born(em.RandomMedium(rock, rf.VonKarman(xi=xi, k=1.0, D=3.5))).summary()
        lines.append(
            ",".join(map(str, [depth, 3.3, *(t[name] for name in ("vpv", "vph", "vsv", "vsh", "radial_eta"))]))
        )
    Path("model.csv").write_text("\n".join([*lines, "40,3.5,8.6,8.6,4.7,4.7,1", "99,3.5,8.6,8.6,4.7,4.7,1"]))
    profile = run.json("fit model.csv --out a")["profile"]
    assert [row["state"] for row in profile] == ["fluid"] * 2 + ["anisotropic"] * 2 + ["isotropic"] * 2
    assert [row["xi"] for row in profile[2:4]] == pytest.approx([4, 1.5], rel=1e-4)

    run("simulate --fit a/fit.json --shape 2000 1 6 --spacing 10 --length 1 --tensors --out a")
    field, earth = rf.read_field("a/field.nc"), em.read_earth_model("model.csv").at(4 + 10 * np.arange(6))
    np.testing.assert_allclose(field.values[..., 2].std(axis=(0, 1)), 1 / field.profiles["xi_profile"], rtol=0.06)
    assert field.profiles["xi_profile"][[0, 4]] == pytest.approx([4, 1], rel=1e-4)
    volume = em.ElasticVolume(field, rock)
    stiffness, density = volume.at_depths(slice(None))
    local = em.Stiffness(stiffness[7, 0])
    np.testing.assert_allclose(volume.long_waves().expected.constants, earth.tensor().constants, rtol=1e-9)
    np.testing.assert_allclose(density[7, 0], earth.density)
    departure = np.abs(local.matrix - em.isotropic_part(local).matrix).max(axis=(1, 2))
    assert (departure[:4] > 5).all() and (departure[4:] < 1e-9).all()
    assert "fluid at 0 km" in run.error("simulate --fit a/fit.json --shape 4 4 4 --top 0 --out b")
    assert "the box spans" in run.error("simulate --fit a/fit.json --out b")
    assert "rock that it was drawn for" in run.error("export a/field.nc --material olivine")


def test_a_limit_is_printed_and_no_command_falls_back_on_isotropy(run):
    Path("high.csv").write_text("quantity,value,sigma\np_anisotropy,6.5%,1%\ns_anisotropy,7%,0.5%\n")
    printed = run("fit high.csv --out a").out
    document = json.loads(Path("a/fit.json").read_text())
    low, high = document["intervals"]["xi"]
    assert 5 < low < 7 and high is None and "xi" not in document["unconstrained"]
    assert f"xi > {low:.4g}" in printed and "self_consistent" in printed
    captured = run("effective --fit a/fit.json --json")
    assert json.loads(captured.out)["born"]["s_anisotropy"] == pytest.approx(0.07, abs=0.005)
    assert "only a limit" in captured.err and "excludes xi = 2" in run("effective --fit a/fit.json --xi 2").err


def test_the_fit_of_a_field_keeps_its_rock(run):
    s = np.random.default_rng(0).normal(size=(40, 1, 1, 3))
    rf.write_field(
        "field.nc", rf.Field(s, rf.Grid((40, 1, 1)), {"material": "mine", **rock_record(em.material("olivine"))})
    )
    assert run.json("fit field.nc --D 3.9 --eta 1")["medium"]["rock_C"] == pytest.approx(320.5)
