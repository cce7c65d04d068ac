"""Reading crystal orientations, and fitting their axes."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import effective_media as em
import randfield as rf
import solvers
from effective_media.elasticity.orientations import Phase

pytestmark = pytest.mark.filterwarnings("ignore::randfield.Assumed")
TRUTH = rf.Triaxial.from_angles(lengths=(1, 1, 1), ratios=(1, 0.6, 0.3), strike=40, dip=30, rake=20, D=3.2)
COVARIANCE = np.asarray(TRUTH.covariance) * 3 / 1.45


def texture(count, seed=0, covariance=COVARIANCE):
    """Rotations whose a axes are Gaussian, with b and c at random about them."""
    rng = np.random.default_rng(seed)
    a = rng.multivariate_normal(np.zeros(3), covariance, count)
    b = np.cross(a, rng.normal(size=a.shape))
    frames = np.stack([a, b, np.cross(a, b)], axis=-1)
    return frames / np.linalg.norm(frames, axis=1, keepdims=True)


ROTATIONS = texture(40)
ANGLES = Rotation.from_matrix(ROTATIONS).as_euler("ZXZ", degrees=True) % 360
ROWS = list(enumerate(ANGLES.tolist()))
CTF = (
    "Channel Text File\nXCells\t8\nYCells\t5\nPhases\t2\n4.913;4.913;5.504\t90;90;120\tQuartz\t7\t152\n"
    "4.756;10.207;5.98\t90;90;90\tForsterite\t3\t62\nPhase\tX\tY\tBands\tError\tEuler1\tEuler2\tEuler3\tMAD\n"
    + "".join(f"2\t{i % 8}\t{i // 8}\t7\t0\t{a:.5f}\t{b:.5f}\t{c:.5f}\t0.3\n" for i, (a, b, c) in ROWS)
    + "0\t0\t5\t0\t0\t0\t0\t0\t0\n1\t1\t5\t7\t0\t10\t20\t30\t0.3\n"
)
ANG = (
    "# x-star 0.5\n# Phase 1\n# MaterialName Olivine\n# LatticeConstants 4.76 10.2 5.99 90 90 90\n# GRID: HexGrid\n"
    + "".join("{:.7f} {:.7f} {:.7f} {} 0 99 0.8 0 1\n".format(*np.radians(row), i) for i, row in ROWS)
    + "12.56637 12.56637 12.56637 40 0 9 0 0 1\n1 1 1 41 0 9 -1 0 1\n"
)
VPSC = "TEXTURE\n1 1 1\n0 0 0\nB 1\n1 2 3 1\nTEXTURE\n1 1 1\n0 0 0\n"
FILES = {
    "ctf": CTF,
    "ctf with decimal commas": CTF.replace(".", ","),
    "ang": ANG,
    "vpsc": VPSC + "B 40\n" + "".join(f"{a} {b} {c} 0.025\n" for _, (a, b, c) in ROWS),
    "kocks": VPSC + "K 40\n" + "".join(f"{a + 90} {-b} {-c - 90} 0.025\n" for _, (a, b, c) in ROWS),
    "roe": VPSC + "R 40\n" + "".join(f"{a - 90} {b} {c + 90} 0.025\n" for _, (a, b, c) in ROWS),
    "indexed": "".join(f"{i + 1} {a} {b} {c}\n" for i, (a, b, c) in ROWS),
    "radians": "".join("{} {} {}\n".format(*np.radians(row)) for row in ANGLES),
    "named": "phi2,Phi,phi1,volume\n" + "".join(f"{c},{b},{a},2\n" for _, (a, b, c) in ROWS),
}


def written(tmp_path, text):
    (tmp_path / "texture.txt").write_text(text)
    return tmp_path / "texture.txt"


@pytest.mark.parametrize("name", FILES)
def test_every_format_is_recognised_and_gives_the_crystals_axes(tmp_path, name):
    kind, found = em.read_file(written(tmp_path, FILES[name]))
    assert kind == "orientations" and found.unindexed == {"ctf": 1, "ang": 2}.get(name[:3], 0)
    np.testing.assert_allclose(found.select().rotations, ROTATIONS, atol=1e-6)


def test_bunges_angles_turn_the_crystal_into_the_specimen():
    np.testing.assert_allclose(em.Orientations.from_euler([30, 90, 0]).axes("a"), [[0.75**0.5, 0.5, 0]], atol=1e-12)
    np.testing.assert_allclose(em.Orientations.from_euler([0, 90, 90]).axes("a"), [[0, 0, 1]], atol=1e-12)


def test_frames_olivines_setting_and_a_monoclinic_cell(tmp_path):
    path, (x, y, z) = written(tmp_path, CTF), ROTATIONS[:, :, 0].T
    for options, expected in (
        ({"turn": "x"}, [x, -y, -z]),
        ({"turn": "x-y"}, [-y, -x, -z]),
        ({"frame": "enu"}, [y, x, -z]),
    ):
        np.testing.assert_allclose(em.read_orientations(path, "forst", **options).axes().T, expected, atol=1e-6)
    pnma = em.read_orientations(written(tmp_path, CTF.replace("4.756;10.207;5.98", "10.207;5.98;4.756")), 2)
    np.testing.assert_allclose(pnma.axes("a"), ROTATIONS[:, :, 2], atol=1e-6)
    leaning = em.read_orientations(written(tmp_path, CTF.replace("90;90;90\tForsterite", "90;107;90\tDiopside")), 2)
    np.testing.assert_allclose(leaning.axes("c"), ROTATIONS[:, :, 2], atol=1e-6)
    np.testing.assert_allclose(np.sum(leaning.axes("a") * leaning.axes("c"), axis=1), np.cos(np.radians(107)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CTF[:-12], "line 49: this is not a whole row"),
        (CTF.replace("\n1\t1\t5", "\n3\t1\t5"), "phase 3"),
        (CTF.replace("Forsterite", "Enstatite"), r"give `phase`.*2 Enstatite \(40\)"),
        (FILES["vpsc"].replace("B 40", "B 50"), "announces 50 orientations, and 40 follow"),
        (FILES["named"].replace(",2\n", ",-2\n"), "weights = -2"),
        ("phi1 Phi phi2\n1 2 3\n2 1 3\n", "degrees or radians"),
        ("phi1 Phi phi2\n10 20 30\n20 10 90\n", "a fit needs 4"),
    ],
    ids=range(7),
)
def test_bad_files_are_named(tmp_path, text, message):
    with pytest.raises(ValueError, match=message):
        solvers.fit_orientations(em.read_orientations(written(tmp_path, text)))


def test_a_large_texture_is_recovered_and_its_direct_tensors_are_the_models():
    fit = solvers.fit_orientations(em.Orientations(texture(20_000)))
    for found in (fit.covariance, fit.moment_matched):
        assert np.all(np.abs(found - COVARIANCE) < 4 * fit.covariance_error)
    np.testing.assert_allclose(fit.tensors["direct_voigt"], fit.tensors["voigt"], atol=0.8)
    one = em.Orientations(ROTATIONS[:2], weights=[3, 0]).averages(crystal := em.material("olivine_crystal"))
    np.testing.assert_allclose(one["reuss"], crystal.rotate(ROTATIONS[0]), atol=1e-9)


def pixels(rotations, rng, side=12):
    """A square map of square grains, with half a degree of noise."""
    count = round(len(rotations) ** 0.5)
    places = np.indices((count * side,) * 2).reshape(2, -1).T
    noise = Rotation.from_rotvec(rng.normal(0, 0.005, (len(places), 3))).as_matrix()
    return noise @ rotations[places // side @ [count, 1]], places


def test_errors_count_grains_and_not_pixels_or_repeats():
    grains, quartz = texture(144), {1: Phase("quartz")}
    rotations, places = pixels(grains, np.random.default_rng(0))
    expected = solvers.fit_orientations(em.Orientations(grains, phases=quartz)).covariance_error
    for same in (
        {"rotations": rotations, "positions": places},
        {"rotations": rotations},
        {"rotations": np.tile(grains, (9, 1, 1))},
    ):
        fit = solvers.fit_orientations(em.Orientations(**same, phases=quartz))
        assert 120 < fit.grains < 160
        np.testing.assert_allclose(fit.covariance_error, expected, rtol=0.2)


@pytest.mark.slow
@pytest.mark.parametrize("ratios", [(0.6, 0.3), (1.0, 0.25)])
def test_the_intervals_hold_the_truth(ratios):
    truth = {"middle_ratio": ratios[0], "short_ratio": ratios[1], "xi": np.sqrt((1 + ratios[0] ** 2) / 2) / ratios[1]}
    held = []
    for seed in range(200):
        rotations, weights = (
            texture(200, seed, np.diag([1, *ratios]) ** 2),
            np.random.default_rng(seed).lognormal(0, 0.7, 200),
        )
        fit = solvers.fit_orientations(em.Orientations(rotations, weights, phases={1: Phase("quartz")}))
        inside = [fit.intervals[name][0] <= value <= fit.intervals[name][1] for name, value in truth.items()]
        held.append([*inside, 90 - fit.fabric.plunge[2] <= fit.cones[2]])
    assert np.all(np.abs(np.mean(held, axis=0) - 0.945) < 0.05), np.mean(held, axis=0)


@pytest.mark.slow
def test_a_texture_becomes_a_dipping_field_that_keeps_its_fabric(run, tmp_path):
    np.savetxt("grains.txt", Rotation.from_matrix(texture(2000)).as_euler("ZXZ", degrees=True))
    fit = run.json("fit grains.txt --out o")
    drawn = run.json(
        "simulate --fit o/fit.json --lengths 3 2 1 --strike 90 --dip 90 --periodic --shape 40 40 40 --spacing 1 --out o"
    )
    s = rf.read_field("o/field.nc").values.reshape(-1, 3)
    turn = np.array([[0, 1, 0], [0, 0, 1], [1, 0, 0]]).T  # x lies east, and y down
    np.testing.assert_allclose(s.T @ s / len(s), turn @ np.array(fit["covariance"]) @ turn.T, atol=0.15)
    exact = run.json("homogenize o/field.nc")
    assert exact["self_consistent"] == pytest.approx(drawn["self_consistent"], rel=1e-6)
    assert exact["full_field"]["vertical_splitting"] == pytest.approx(
        exact["self_consistent"]["vertical_splitting"], abs=0.004
    )
    run("export o/field.nc --format msat --method self_consistent --to-frame ned --out o")
    assert em.azimuthal_anisotropy(em.read_stiffness("o/stiffness.txt"))["azimuthal_p"] == pytest.approx(
        drawn["self_consistent"]["azimuthal_p"], rel=1e-3
    )
    assert "Triaxial" in run.error("fit o/field.nc") and "Triaxial" in run.error("scatter --fit o/fit.json")
