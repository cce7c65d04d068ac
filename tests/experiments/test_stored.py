"""What a release stored still opens, and what is not a command's own is left alone."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import effective_media as em
from experiments.cli.fitted import fitted_profile, read_fit

DATA = Path(__file__).parent / "data"
SWEEP = "ensemble --task effective --xi 3 --vary eta 1,4 --out sweep"


def edit(path, **changes):
    Path(path).write_text(json.dumps(json.loads(Path(path).read_text()) | changes))


@pytest.fixture
def half_a_run(run):
    shutil.copytree(DATA / "ensemble_format_1", "sweep")


def test_a_fit_of_format_1_gives_its_parameters_rock_and_profile(run):
    path = DATA / "fit_format_1.json"
    stored, parameters = json.loads(path.read_text()), run.json("effective --fit", path)["parameters"]
    assert (parameters["xi"], parameters["eta"]) == (stored["parameters"]["xi"]["value"], 4)
    assert parameters["material"] == "olivine" and parameters["rock_C"] == pytest.approx(
        float(em.material("olivine").C)
    )
    earth, xi = fitted_profile(read_fit(path, {}, {})["profile"])
    np.testing.assert_array_equal([earth.depth, earth.vsh], [[0, 40, 40, 99], [4.68, 4.57, 4.7, 4.7]])
    assert xi.tolist() == [stored["profile"][0]["xi"], stored["profile"][1]["xi"], 1, 1]


def test_a_newer_fit_is_named_as_such_whatever_its_layout(run):
    Path("new.json").write_text('{"format_version": 2, "estimates": []}')
    assert "new.json: its format_version is 2" in run.error("effective --fit new.json")


def test_an_ensemble_of_format_1_resumes_where_a_last_digit_differs(run, half_a_run):
    edit("sweep/run.json", rock_A=211.775 * (1 + 1e-15))
    edit("sweep/jobs/0000-000000.json", voigt_A=-1.0)  # shows that the stored job is read and not redone
    first, second = run.json(SWEEP)["results"]
    assert first["voigt_A"] == -1 and first["voigt_C"] == pytest.approx(second["voigt_C"], rel=1e-12)
    edit("sweep/run.json", rock_A=211.775 * (1 + 1e-9))
    assert "differs in rock_A" in run.error(SWEEP)
    edit("sweep/run.json", format_version=2)
    assert "upgrade" in run.error(SWEEP)


@pytest.mark.parametrize("name", ["run.json", "jobs/0000-000000.json"])
def test_a_damaged_file_of_an_ensemble_is_named(run, half_a_run, name):
    Path("sweep", name).write_text('{"xi": 3')
    assert f"{name} is damaged" in run.error(SWEEP)


def test_an_ensemble_keeps_results_that_it_cannot_tell_are_its_own(run, half_a_run):
    Path("sweep/run.json").unlink()
    assert "no run.json" in run.error(SWEEP) and Path("sweep/jobs/0000-000000.json").exists()
    shutil.rmtree("sweep/jobs")
    Path("sweep/results.csv").write_text("mine")
    for _ in range(2):
        assert "--force" in run.error(SWEEP) and Path("sweep/results.csv").read_text() == "mine"
    assert len(run.json(SWEEP, "--force")["results"]) == 2
