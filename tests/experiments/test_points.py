"""`simulate` at points and through data, followed to the files that a wave code reads."""

from pathlib import Path

import jax
import numpy as np
import pytest
import xarray

import effective_media as em
import randfield as rf
import solvers


def test_points_from_a_table_and_an_array_get_the_librarys_axes_and_their_tensors(run):
    points = np.array([[0.5, 1, 2], [30, -4, 6371]])
    np.save("p.npy", points)
    Path("p.csv").write_text("depth (m);east (m);north (m)\n2000;1000;500\n6371000;-4000;30000\n")
    expected = rf.sample_at(rf.VonKarman(xi=3.0, length=9.0, D=3.2), points, jax.random.key(4))
    for name in ("p.npy", "p.csv"):
        run("simulate --xi 3 --length 9 --seed 4 --force --points", name)
        with xarray.open_dataset("out/points.nc") as stored:
            np.testing.assert_allclose(stored.s, expected, atol=1e-5)
            np.testing.assert_allclose(stored.stiffness, em.stiffness_field(em.material(), expected), atol=1e-2)
    assert "scattered points" in run.error("export out/points.nc")
    Path("p.csv").write_text("lat,lon,depth\n1,2,3\n4,5,6\n")
    assert "project latitude" in run.error("simulate --force --points p.csv")


def test_a_table_conditions_a_scalar_in_its_own_units_below_the_top(run):
    Path("d.csv").write_text("x,y,z,u\n4,0,108,0.05\n12,0,100,-0.02\n")
    line = "simulate --shape 6 1 5 --top 100 --length 9 --condition d.csv"
    assert "--std" in run.error(line) and "--periodic" in run.error(line, "--std 0.03 --periodic")
    run(line, "--std 0.03")
    np.testing.assert_allclose(rf.read_field("out/field.nc").values[[1, 3], 0, [2, 0]], [0.05, -0.02], atol=1e-6)


def test_a_variance_far_above_the_logs_is_capped_so_that_the_well_is_like_the_rest(tmp_path):
    model, depth = rf.VonKarman(length=0.005, D=3.5), 1 + np.arange(801) / 1000
    u = np.asarray(rf.sample_scalar(model, rf.Grid((1, 1, 801), 0.001), jax.random.key(1))).ravel()
    np.savetxt(path := tmp_path / "log.csv", np.c_[depth, 4 * np.exp(0.04 * u)], header="depth_km vp_km/s", comments="")
    given = em.read_well_log(path), model, rf.Grid((21, 1, 41), 0.02), jax.random.key(0)
    for cap, expected in ((True, 0.04), (False, 0.2)):
        with pytest.warns(UserWarning, match="far above"):
            field = solvers.simulate_well(*given, std=0.2, cap_std=cap).field
        assert field.attributes["std"] == pytest.approx(expected, rel=0.15)
        assert np.log1p(field.values).std() == pytest.approx(expected, rel=0.15)


@pytest.mark.slow
def test_the_model_from_a_fitted_log_has_the_logs_speeds_in_the_well(run):
    depth = 1000 + np.arange(801)
    u = (
        0.04
        * rf.sample_scalar(rf.VonKarman(length=0.01, D=3.5), rf.Grid((1, 1, 801), 0.001), jax.random.key(1)).ravel()
    )
    speed = np.asarray((3 + depth / 2000) * (1 + u))
    np.savetxt("log.csv", np.c_[depth, 304.8 / speed], delimiter=",", header="Depth (m),DT (us/ft)", comments="")
    run("fit log.csv --averaging 0 --out o")
    run("simulate --fit o/fit.json --eta 5 --condition log.csv --shape 4 3 41 --well 0.02 0.04 --out o")
    run("export o/field.nc --format specfem-isotropic --out o")
    rows = np.loadtxt("o/tomography_model.xyz", skiprows=4)
    well = rows[np.isclose(rows[:, 0], 40) & np.isclose(rows[:, 1], 20)]
    assert len(well) == 41
    np.testing.assert_allclose(well[:, 3], 1000 * np.interp(-well[:, 2], depth, speed), rtol=1e-5)
