"""What a release stored still opens, and what is not a command's own is left alone."""

import json
import shutil
from pathlib import Path

import jax
import numpy as np
import pytest
import xarray

import effective_media as em
import randfield as rf
import solvers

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
    profile = solvers.read_fit(path).profile
    earth, xi = profile.model, profile.xi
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


def test_a_field_of_format_1_on_an_earth_model_keeps_its_meaning(run):
    field = rf.read_field(DATA / "earth_format_1.nc")
    with xarray.open_dataset(DATA / "earth_format_1.nc") as file:  # the tensors that the release itself stored
        np.testing.assert_allclose(em.ElasticVolume.from_field(field).stiffness(), file.stiffness, atol=1e-4)
    assert "slower than its Earth model" in run("export", DATA / "earth_format_1.nc").err
    rf.write_field("copy.nc", field)
    assert rf.read_field("copy.nc").attributes["format_version"] == 1


def test_a_field_of_format_2_opens_whole():
    volume = em.ElasticVolume.from_field(rf.read_field(DATA / "earth_format_2.nc"))
    with xarray.open_dataset(DATA / "earth_format_2.nc") as file:
        assert file.attrs["format_version"] == 2
        np.testing.assert_allclose(volume.stiffness(), file.stiffness, atol=1e-4)
    waves = volume.long_waves()
    np.testing.assert_allclose(waves.expected.constants, waves.target.constants, rtol=1e-9)


def test_an_old_fit_that_hid_a_limit_on_xi_is_not_taken_for_isotropy(run):
    old = {
        "parameters": {},
        "unconstrained": ["xi"],
        "notes": ["xi ended at its upper bound, 100"],
        "format_version": 1,
    }
    Path("old.json").write_text(json.dumps(old))
    assert "fit again" in run.error("effective --fit old.json")
    assert run.json("effective --fit old.json --xi 9")["parameters"]["xi"] == 9


def test_an_ensemble_says_what_it_reuses_and_refuses_another_precision(tmp_path):
    def first(point, key):
        return {"value": 1.0}

    solvers.run_ensemble(first, tmp_path)
    assert json.loads((tmp_path / "run.json").read_text())["computed_with"]["precision"] == "float64"
    with pytest.warns(UserWarning) as caught:
        solvers.run_ensemble(lambda point, key: {"value": 2.0}, tmp_path, realisations=2)
    said = " ".join(str(warning.message) for warning in caught)
    assert "reusing 1 of 2" in said and "function first" in said
    with jax.enable_x64(False), pytest.raises(ValueError, match="precision"):
        solvers.run_ensemble(first, tmp_path)
