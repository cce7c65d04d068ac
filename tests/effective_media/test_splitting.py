"""Splitting between stations: its covariance, its map, and reading it."""

import json
from pathlib import Path

import jax
import numpy as np
import pytest

import effective_media as em
import randfield as rf

pytestmark = pytest.mark.filterwarnings("ignore::effective_media.Assumed")
CASES = json.loads(Path(__file__).with_name("splitting.json").read_text())["cases"]
DATABASE = """id|Station|Latitude|Longitude|phi|dt|refID|Phase|pmax|pmin|dtmax|dtmin|remark
0|A|10.0|179.5|175.0|1.0|7|SKS|||||
1|A2|10.0|179.5|5.0|1.0|7|SK(K)S|3.0||0.1||good, or fair
2|B|11.0|-179.5|270.0|2.0|7||||||
3|B|11.0|-179.5||0.0|7|SKS|||||
4|C|12.0|20.0|40.0|0.5|8|PKS|||||
5|C|12.0|20.0|10.0|0.2|8|Local S|||||
6|C|12.0|20.0|10.0|0.2|8||||||source-side splitting
"""


@pytest.mark.parametrize("case", CASES)
def test_reference_covariances(case):
    model = rf.VonKarman(**{name: case[name] for name in ("xi", "eta", "k", "D")})
    medium = em.RandomMedium(em.Hexagonal(*case["rock"], case["density"]), model)
    found = em.splitting_covariance(medium, case["distance"], case["thickness"], case["footprint"])
    np.testing.assert_allclose(found, case["covariance"], atol=2e-3 * case["covariance"][0], rtol=0)


def test_a_uniform_layer_splits_along_its_fast_axis_by_the_exact_delay_to_first_order():
    olivine = em.material("olivine")
    weak = em.Hexagonal.from_constants(0.99 * em.isotropic_part(olivine).constants + 0.01 * olivine.constants, 3.3)
    axis = em.direction(70.0, 35.0)
    z = em.splitting_map(weak, np.broadcast_to(axis, (2, 2, 5, 3)), 20.0, footprint=30.0)
    exact = em.splitting(em.Stiffness(em.stiffness_field(weak, axis), 3.3), [0, 0, 1], 100.0)
    np.testing.assert_allclose(z, exact.delay * np.exp(2j * np.radians(exact.azimuth)), rtol=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("footprint", [0.0, 8.0])
def test_the_covariance_is_that_of_sampled_fields(footprint):
    medium, grid = (
        em.RandomMedium("olivine", rf.VonKarman(xi=2, eta=2, length=16, D=3.1)),
        rf.Grid((128, 128, 40), (4, 4, 1)),
    )
    fields = (rf.sample(medium.model, grid, jax.random.key(seed), dtype="float32") for seed in range(12))
    z = np.array([em.splitting_map(medium.rock, s, grid.spacing, footprint=footprint) for s in fields])[:, 8:-8, 8:-8]
    lags = np.array([0, 2, 6])
    found = [np.mean(z[:, lag:] * z[:, : z.shape[1] - lag].conj()).real for lag in lags]
    expected = em.splitting_covariance(medium, 4.0 * lags, 40.0, footprint)
    np.testing.assert_allclose(found, expected, atol=0.04 * expected[0])


def test_the_database_is_averaged_as_vectors_and_what_is_left_out_is_counted(tmp_path):
    (tmp_path / "db.txt").write_text(DATABASE)
    with pytest.warns(em.Assumed, match="4 measurements are averaged at 3 stations; left out: 1 nulls, 2 other phases"):
        kind, table = em.read_file(tmp_path / "db.txt")
    assert kind == "splitting" and table.count.tolist() == [2, 1, 1]
    np.testing.assert_allclose(
        table.splitting, [np.cos(np.radians(10)), -2, 0.5 * np.exp(1j * np.radians(80))], atol=1e-12
    )
    assert em.read_splitting(tmp_path / "db.txt", region=(0, 20, 170, -170)).station.tolist() == ["A", "B"]
    assert em.read_splitting(tmp_path / "db.txt", where={"refID": 8}).station.tolist() == ["C"]
    with pytest.raises(em.FormatError, match="no row is left in which refID is 9"):
        em.read_splitting(tmp_path / "db.txt", where={"refID": 9})


@pytest.mark.parametrize(
    ("text", "variance"),
    [
        ("station,lon,lat,phi_sl,phi_gmt,dt,obs\nA,5,6,30,60,1.5,Split\nB,7,8,,,1.0,Null", 0),
        ("station,lon,lat,phi_gmt,dt\nA,5,6,60,1.5", 0),
        ("Delay (ms);Fast azimuth (deg);Latitude;Longitude;dt_err;phi_err\n1500;-150,0;6;5;0,3;0", 0.09),
    ],
)
def test_other_tables(tmp_path, text, variance):
    (tmp_path / "a.csv").write_text(text)
    table = em.read_splitting(tmp_path / "a.csv")
    np.testing.assert_allclose(
        [table.latitude, table.longitude, table.fast, table.delay, table.variance], [[6], [5], [30], [1.5], [variance]]
    )


def test_one_direction_across_the_pole_is_one_direction_and_the_date_line_is_no_gap():
    longitude = np.array([0.0, 60, 179.9, -179.9, -90])
    # Near the pole, a fixed direction's azimuth grows with the longitude.
    distance, z = em.SplittingTable.from_measurements(89.0, longitude, 20 + longitude, 1.0).in_one_frame()
    np.testing.assert_allclose(z, z[0], atol=2e-3)
    assert distance[distance > 0].min() == pytest.approx(6371 * np.cos(np.radians(89)) * np.radians(0.2), rel=1e-4)
