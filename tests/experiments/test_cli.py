import csv
import json
import subprocess
import sys
from pathlib import Path

import jax
import numpy as np
import pytest
import xarray

import effective_media as em
import randfield as rf
import solvers


def test_effective_prints_the_reference_tensors(run):
    document = run.json("effective --material olivine --xi 3 --eta 10")
    assert document["voigt"]["A"] == pytest.approx(249.4389816)
    assert document["born"]["C"] == pytest.approx(216.6607326)
    assert "246.526" in run("effective --material olivine --xi 3 --eta 10").out


def test_a_sweep_writes_its_values_and_parameters(run):
    run("effective --material olivine --xi 3 --sweep eta 0.1 10 3 --out sweep")
    with open("sweep/sweep.csv") as file:
        rows = [row for row in csv.DictReader(file) if row["method"] == "born"]
    assert [float(row["A"]) for row in rows] == pytest.approx([242.06627, 243.3490997, 246.5259477])
    assert {row["xi"] for row in rows} == {"3.0"}
    assert Path("sweep/sweep.png").read_bytes().startswith(b"\x89PNG")


def test_simulate_writes_the_field_of_its_seed_and_keeps_earlier_results(run):
    command = "simulate --shape 12 1 9 --spacing 4 --xi 2 --length 20 --seed 5 --tensors --out a"
    summary = run.json(command)
    assert summary == json.loads(Path("a/summary.json").read_text())
    expected = rf.sample(rf.VonKarman(xi=2, k=0.05, D=3.2), rf.Grid((12, 1, 9), 4), jax.random.key(5), dtype="float32")
    with xarray.open_dataset("a/field.nc") as file:
        assert file.s.dims == ("x", "y", "z", "component") and file.s.dtype == np.float32
        assert [file.attrs[name] for name in ("xi", "k", "seed", "format_version")] == [2, 0.05, 5, 1]
        np.testing.assert_array_equal(file.s, expected)
        np.testing.assert_array_equal(file.z, 4 * np.arange(9))
        np.testing.assert_array_equal(file.stiffness, em.stiffness_field(em.material(), expected))
        assert summary["realisation"]["C"] == pytest.approx(float(file.stiffness[..., 2, 2].mean()), rel=1e-6)
    assert "--force" in run.error(command)
    run(command, "--force")
    assert sorted(path.name for path in Path("a").iterdir()) == ["field.nc", "field.png", "summary.json"]


def test_flags_win_over_the_config_file(run):
    Path("run.toml").write_text('xi = 3\neta = 2\nk = 0.5\nD = 3.4\nmaterial = "olivine"\nshape = [4, 4, 4]')
    parameters = run.json("effective --config run.toml --eta=7 --length 10")["parameters"]
    assert [parameters[name] for name in ("xi", "eta", "k", "D", "material")] == [3, 7, 0.1, 3.4, "olivine"]


@pytest.mark.parametrize(("text", "message"), [("lenght = 3", "did you mean 'length'"), ("xi = ", "not valid TOML")])
def test_a_bad_config_file_is_an_error(run, text, message):
    Path("run.toml").write_text(text)
    assert message in run.error("effective --config run.toml")


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("effective --D 4.2", "D = 4.2"),
        ("effective --k 1 --length 2", "one of them"),
        ("effective --xii 2", "--xi"),
        ("effective --material granite", "peridotite"),
        ("effective --config missing.toml", "missing.toml"),
        ("effective --density 3340", "if that is kg/m³, give 3.34"),
        ("effective --n 100", "--n = 100"),
        ("simulate --n 1000", "--n = 1000"),
        ("simulate --n 60 --xi 0.1 --shape 12 1 9", "overflow float32"),
        ("simulate --top nan", "--top must be a finite number"),
        ("waves --direction inf 0", "--direction must be a finite number"),
        ("waves --path -5", "--path = -5"),
        ("scatter --path -5", "--path = -5"),
        ("fit prem --errors 0 0 0", "--errors = 0"),
        ("ensemble --vary xi 1,2 --vary xi 3", "twice"),
        ("simulate --shape 0 4 4", "shape"),
        ("simulate --seed -1", "seed = -1"),
        ("simulate --shape 90000 90000 90000", "GiB"),
    ],
)
def test_bad_input_gets_one_message(run, command, message):
    assert message in run.error(command)


def test_info_names_the_device_and_precision(run):
    document = run.json("info")
    assert (document["device"], document["precision"]) == (jax.default_backend(), "float64")


def test_help_does_not_import_jax():
    script = "import sys; from experiments.cli import main; main(['--help']); assert 'jax' not in sys.modules"
    assert b"simulate" in subprocess.run([sys.executable, "-c", script], check=True, capture_output=True).stdout


def test_effective_says_when_born_breaks_a_bound_or_a_method_has_no_value(run):
    assert "born falls below the reuss bound" in run("effective --material olivine --xi 3 --eta 10").err
    document = run.json("effective --xi 3 --eta 5 --n 2")
    assert document["born"] is None and document["hashin_shtrikman"]["lower"] is None
    assert document["reuss"]["A"] < document["self_consistent"]["A"] < document["voigt"]["A"]
    assert len(document["notes"]) == 2


def test_homogenize_solves_a_file_with_its_own_rock_and_warns_of_its_grid(run):
    run("simulate --shape 12 1 9 --spacing 4 --eta 9 --length 20 --material olivine --out a")
    captured = run("homogenize a/field.nc --json")
    for words in ("does not resolve 1/(ηk)", "too small, 2.4 correlation lengths along x", "uniform along y"):
        assert words in captured.err
    expected = solvers.homogenize(em.material("olivine"), rf.read_field("a/field.nc").values, 4.0).stiffness
    np.testing.assert_allclose(json.loads(captured.out)["matrix"], expected, atol=1e-4)
    captured = run("homogenize --shape 12 1 9 --spacing 4 --length 8 --realisations 3 --json")
    assert captured.err.count("box") == 1
    document = json.loads(captured.out)
    assert len(document["realisations"]) == 3 and 0 < document["standard_error"]["A"] < 1


def test_figure_three_puts_four_percent_between_two_and_three(run):
    rows = run.json("reproduce figure3 --out r")["figure3"]
    assert rows[1]["s_anisotropy"] < 0.04 < rows[2]["s_anisotropy"] and Path("r/figure3.png").exists()


def test_scatter_gives_the_reference_loss_and_marks_where_the_theory_fails(run):
    captured = run("scatter --material olivine --k 0.1 --D 3.5 --frequency 0.1 0.5 20 --incidence 90 --path 500 --json")
    document = json.loads(captured.out)
    rows = [row for row in document["scattering"] if row["wave"] == "SH"]
    assert [row["inverse_q"] for row in rows[:2]] == pytest.approx([0.001626, 0.015389], rel=1e-4)
    assert [row["valid"] for row in rows] == [True, True, False] and "single scattering fails" in captured.err
    assert document["paths"][0]["radial_delay"] is None and document["paths"][1]["splitting_std"] > 0
    assert document["paths"][0]["time"] == pytest.approx(500 / np.sqrt(237.5533333 / 3.355))


def test_waves_takes_a_crystal_a_medium_or_a_stressed_solid(run):
    crystal = run.json("waves --material olivine_crystal --direction 90 0")
    assert crystal["body_waves"][0]["speeds"][0] == pytest.approx(np.sqrt(320.5 / 3.355))
    assert crystal["rayleigh"][0]["speed"] == pytest.approx(4.548256805)
    medium = run.json("waves --material olivine --xi 3 --method voigt --direction 90 0 --out a")
    assert medium["body_waves"][0]["sh"] == pytest.approx(np.sqrt(85.05927492 / 3.355)) and Path("a/waves.png").exists()
    granite = run.json("waves --material barre_granite_dry --tectonic -0.001 40 --direction 0 0")
    assert granite["body_waves"][0]["fast_azimuth"] == pytest.approx(40) and granite["rayleigh"] == []
    assert "--density" in run.error("waves --material periclase --pressure 10")


def test_waves_prints_the_stress_and_offers_a_lithostatic_one(run):
    captured = run("waves --depth 200 --direction 90 0")
    assert "σ33 = -6.553" in captured.out and "--lithostatic" in captured.err
    stress = run.json("waves --depth 200 --lithostatic --direction 90 0")["parameters"]["stress"]
    np.testing.assert_allclose(stress, -9.81e-3 * 3.34 * 200 * np.eye(3), atol=1e-12)


def test_a_stored_field_keeps_its_label(run):
    run("simulate --shape 12 1 9 --xi 2 --out a")
    captured = run("homogenize a/field.nc --xi 10 --json")
    assert json.loads(captured.out)["parameters"]["xi"] == 2 and "--xi has no effect" in captured.err


def test_a_damaged_file_or_an_unwritable_folder_is_named(run, monkeypatch):
    rf.write_field("whole.nc", rf.Field(np.zeros((9, 9, 9)), rf.Grid((9, 9, 9))))
    Path("cut.nc").write_bytes(Path("whole.nc").read_bytes()[:3000])
    assert "cut.nc is damaged or cut short" in run.error("info cut.nc")
    assert "whole.nc/a: cannot write in this folder" in run.error("effective --out whole.nc/a")


def test_a_device_that_runs_out_of_memory_gets_one_line(run, monkeypatch):
    def exhausted(*arguments, **options):
        raise jax.errors.JaxRuntimeError("RESOURCE_EXHAUSTED: Out of memory allocating 9 bytes.\nBuffer 1: ...")

    monkeypatch.setattr(rf, "sample", exhausted)
    assert run.error("simulate --device cpu").count("\n") == 1


def test_a_config_file_may_be_in_utf_16(run):
    Path("run.toml").write_text("xi = 3  # ξ", encoding="utf-16")
    assert run.json("effective --config run.toml")["parameters"]["xi"] == 3
