"""Files of the kinds that users bring, each with its right reading."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray

import effective_media as em
import randfield as rf
from effective_media.formats import text

pytestmark = pytest.mark.filterwarnings("ignore::effective_media.Assumed")
CASES = Path(__file__).parent / "data" / "cases"
HEXAGONAL = np.asarray(em.Hexagonal(240, 200, 70, 60, 80))
ROWS = "\n".join(" ".join(f"{value:g}" for value in row) for row in HEXAGONAL)


@pytest.fixture
def read(tmp_path):
    """Read a kept case, or this text under that name, and check its kind."""

    def read(kind, name, content=None, **options):
        if content is not None:
            (tmp_path / name).write_text(content, encoding="utf-8")
        found, result = em.read_file((CASES if content is None else tmp_path) / name, **options)
        assert found == kind
        return result

    return read


def vasp(title, scale):
    body = (CASES / "vasp_order.txt").read_text().replace("TOTAL ELASTIC MODULI", title)
    return body.replace("2400.0000", f"{2400 * scale:.4f}")


TENSORS = {
    **dict.fromkeys(["vasp_order.txt", "labelled_order.csv", "mandel.txt", "tensor.json", "brackets.txt"]),
    **dict.fromkeys(["five_constants.txt", "three_per_row.txt"]),
    "OUTCAR": " vasp.6.4\n" + vasp("SYMMETRIZED ELASTIC MODULI", 1.1) + vasp("TOTAL ELASTIC MODULI", 1) + " 1 2 3\n",
    "damask.yaml": "lattice: hP\nrho: 3300\nmechanical:\n  elastic:\n    type: Hooke\n"
    + "".join(f"    C_{n}: {v}.0e9\n" for n, v in ((11, 240), (12, 80), (13, 70), (33, 200), (44, 60))),
    "project.json": json.dumps(
        {"compliance_tensor": np.linalg.inv(HEXAGONAL).tolist(), "elastic_tensor": HEXAGONAL.tolist()}
    ),
    "wrapped.txt": "C = np." + np.array_repr(HEXAGONAL * 1e9, max_line_width=50),
    "one_line.m": "C = 1e9 * [" + ROWS.replace("\n", "; ") + "];",
    "display.txt": "C =\n\n   1.0e+11 *\n\n" + "\n".join(" ".join(f"{v / 100:.4f}" for v in row) for row in HEXAGONAL),
    "factor.txt": "Cij (10^11 Pa)\n" + "\n".join(" ".join(f"{v / 100:g}" for v in row) for row in HEXAGONAL),
    "love.txt": "A = 240 GPa\nC = 200 GPa\nF = 70 GPa\nL = 60 GPa\nN = 80 GPa",
    "chain.txt": "C11 = C22 = 240(2), C33 = 200 ± 3, C44 = 60, C66 = 80, C13 = 70",
    "row.csv": "sample,T,C11,C33,C44,C12,C13\nmine,300,240,200,60,80,70",
    "both.txt": f"Stiffness (GPa)\n{ROWS}\nCompliance (1/TPa)\n"
    + "\n".join(" ".join(f"{v:.3f}" for v in row) for row in 1000 * np.linalg.inv(HEXAGONAL)),
    "warm.txt": f"Measured at 300 Kelvin and 3 GPa, with depth, vp and vs as in table 2,5\n{ROWS}",
}


@pytest.mark.parametrize("name", TENSORS)
def test_a_tensor(read, name):
    tensor = read("stiffness", name, TENSORS[name])
    np.testing.assert_allclose(tensor, HEXAGONAL, atol=1e-9)
    assert tensor.density == (3.3 if name in ("three_per_row.txt", "damask.yaml") else None)


def test_rounding_is_averaged_and_the_symmetry_that_is_taken_is_said(read):
    assert read("stiffness", "rounding_asym.txt").matrix[0, 1] == pytest.approx(80.315)
    for constants, symmetry in (
        ("", "cubic"),
        ("C13=12 C33=106 C14=-18", "trigonal"),
        ("C13=12 C33=106 C66=20", "tetragonal"),
    ):
        with pytest.warns(em.Assumed, match=f"taken as {symmetry}"):
            tensor = read("stiffness", "a.txt", f"C11=87 C12=7 C44=58 {constants}")
        turn = em.rotation([0, 0, 1], 120.0 if symmetry == "trigonal" else 90.0)
        np.testing.assert_allclose(tensor.rotate(turn), tensor, atol=1e-9)


CARD = "a card\n{} 1.0 1\n2 0 0\n6271000 3370 7940 4410 57823 80 8140 4540 0.93\n"
CARD += "6371000 2600 5800 3200 57823 600 5900 3300 1.0"
AXISEM = "ANISOTROPIC {}\nUNITS m\nCOLUMNS radius rho vpv vsv vph vsh eta\n"
AXISEM += "6371000 2600 5800 3200 5900 3300 1\n6271000 3370 7940 4410 8140 4540 0.93"
MODEL96 = "MODEL.01\nmine\nTRANSVERSE ISOTROPIC\nKGS\nFLAT EARTH\n1-D\nCONSTANT VELOCITY\n"
MODEL96 += "LINE08\nLINE09\nLINE10\nLINE11\nH VPV VSV RHO\nVPH VSH VPF\n"
MODELS = [
    ("double_tab_silent.txt", None, {"vsv": [3.2, 3.9, 4.5], "q_kappa": [1456, 1350, 1446], "q_mu": [600, 600, 80]}),
    ("double_tab.txt", None, {"density": [2.6, 2.9]}),
    ("lid_radius_depth.csv", None, {"depth": [30, 100, 200], "density": [3.38, 3.372, 3.362]}),
    ("lid_depth_flipped.txt", None, {"depth": [30, 100, 200], "vsh": [4.61, 4.54, 4.45]}),
    ("z_up.txt", None, {"depth": [0, 20, 100], "vpv": [5.8, 6.8, 8]}),
    ("thickness_named.txt", None, {"depth": [0, 2, 2, 12, 12, 35, 35, 100], "vpv": np.repeat([4, 6, 6.7, 8.1], 2)}),
    ("thickness_halfspace.txt", None, {"depth": [0, 20, 20, 35, 35, 135], "half_space": True}),
    ("thickness_model96.mod", None, {"q_mu": [100, 100, *[300] * 6], "half_space": True, "reference_period": 1}),
    ("venus_radius.bm", None, {"depth": [0, 32, 32, 6052], "radius": 6052}),
    ("title_comma.tvel", None, {"depth": [0, 20, 20], "vpv": [5.8, 5.8, 6.5]}),
    ("card_title_depth.card", None, {"depth": [0, 100, 200], "q_mu": [600, 80, 80]}),
    ("units_after_columns.bm", None, {"depth": [0, 37, 1737], "radius": 1737}),
    ("a.card", CARD.format(0), {"vsh": [3.2, 4.41], "radial_eta": [1, 1], "reference_period": 1}),
    ("a.card", CARD.format(1), {"vsh": [3.3, 4.54]}),
    ("a.bm", AXISEM.format("F"), {"vsh": [3.2, 4.41], "radial_eta": [1, 1]}),
    ("a.bm", AXISEM.format("T"), {"vsh": [3.3, 4.54]}),
    (
        "a.mod",
        MODEL96 + "0 8 4.4 3.3 0 0.0125 0 0 1 1\n8.2 4.6 5",
        {"q_mu": [80, 80], "radial_eta": [25 / (8.2**2 - 2 * 4.4**2)] * 2},
    ),
    ("a.nd", "0 5.8 3.2 2.6 1456 600\n15 5.8 3.2 2.6 1456 600", {"q_kappa": [57294.645] * 2}),
    ("a.txt", "20 5.8 3.4 2.7\n15 6.6 3.8 2.9\n0 8.1 4.5 3.3", {"depth": [0, 20, 20, 35, 35, 135]}),
    ("a.txt", "0 2.7 3.4 5.8\n30 3.3 4.5 8.1", {"density": [2.7, 3.3], "vsv": [3.4, 4.5]}),
    ("a.txt", "Depth km Vp km/s Vs km/s Rho g/cm3\n0 5.8 3.2 2.6\n30 8 4.5 3.3", {"vsv": [3.2, 4.5]}),
]


@pytest.mark.parametrize(("name", "content", "expected"), MODELS, ids=[row[0] for row in MODELS])
def test_an_earth_model(read, name, content, expected):
    model = read("earth_model", name, content)
    for column, values in expected.items():
        np.testing.assert_allclose(getattr(model, column), values)


def test_a_half_space_has_no_bottom_and_q_follows_interpolation(read):
    deep = read("earth_model", "thickness_model96.mod").at([1.0, 500.0])
    np.testing.assert_allclose([deep.vsv, deep.q_mu], [[2.3, 4.5], [100, 300]])


def test_a_model_without_density_is_read_and_what_needs_it_asks(read):
    model = read("earth_model", "a.nd", "0 5.8 3.2\nmantle\n30 8 4.4\n")
    assert model.vsv.tolist() == [3.2, 4.4] and not model.anisotropic.any()
    with pytest.raises(ValueError, match="add a density column"):
        model.tensor()


def test_naming_the_columns_settles_a_table_with_two_readings(read):
    layers = "2 4 2.3 2.3\n10 6 3.5 2.7\n23 6.7 3.8 2.9"
    with pytest.raises(em.FormatError, match=r'"depth vp vs density" or "thickness vp vs density".*`columns`'):
        read("earth_model", "a.txt", layers)
    assert read("earth_model", "a.txt", layers, columns="thickness,vp,vs,rho").depth[-1] == 35


GAP = [304.8 / 80, 304.8 / 81, np.nan, 304.8 / 83]
LOGS = [
    ("short_log_kms.csv", None, 2, [2.487, 2.535]),
    ("log_with_shale_volume.csv", None, 2, [2.4741, 2.6052]),
    ("impossible_speed.csv", None, 1, GAP),
    ("null_positive.csv", None, 1, [1000 / 300, 1000 / 310, np.nan]),
    ("depth_md.csv", None, 1, GAP[:2]),
    ("null_stars.las", None, 1, GAP),
    ("overflow_stars.las", None, 1, GAP),
    ("repeated_depth.las", None, 1, 304.8 / np.arange(80, 84)),
    ("las3_comma.las", None, 1, 304.8 / np.arange(80.5, 84)),
    ("tenth_inch.las", None, 0.3048, 304.8 / np.arange(80, 84)),
    ("a.csv", "Depth (m),ACTC (us/ft)\n1000,80\n1001,81\n#REF!,82\n1003,83", 1, GAP),
    ("a.tsv", "DT (us/ft)\tDepth (m)\n80\t1000\n81\t1001\n#N/A\t1002\n83\t1003", 1, GAP),
    ("a.tsv", "Depth (m)\tGR\tDT (us/ft)\n1000\t5\t80\n1001\t#N/A\t81\n1002\t5\t\n1003\t\t83", 1, GAP),
]


@pytest.mark.parametrize(("name", "content", "top", "speeds"), LOGS, ids=[row[0] for row in LOGS])
def test_a_log(read, name, content, top, speeds):
    log = read("well_log", name, content)
    assert log.depth[0] == pytest.approx(top) and np.all(np.diff(log.depth) > 0)
    np.testing.assert_allclose(log.velocity[: len(speeds)], speeds)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.csv", "depth,vp,vs,rho\n0,5.8,3.2,2.6\n#N/A,6.8,3.9,2.9\n30,8,4.5,3.3", "line 3: depth is '#N/A'"),
        ("a.nd", "0 5.8 3.2 2.6\n#REF! 6.8 3.9 2.9\n30 8 4.5 3.3", "line 2: expected 4 numbers"),
        ("a.txt", "Tiefe Vp Vs Dichte\n0 5.8 3.2 2.6\n30 8 4.5 3.3", "line 1: this looks like a header"),
        ("a.txt", "depth vp vs rho\n0 5.8 3.2 2.6 9\n30 8 4.5 3.3 9", "line 2: there are 5 cells"),
        ("a.txt", "depth x vp vs rho\n0 5.8 3.2 2.6\n30 8 4.5 3.3", "line 2: there are 4 cells"),
        ("a.csv", "depth,vp (km/s),vs,rho\n0,5800,3200,2.6\n9000,8000,4500,3.3", "P speed"),
        (
            "a.txt",
            "\n".join(" ".join(f"{v:.2f}" for v in row) for row in 1000 * np.linalg.inv(HEXAGONAL)),
            "compliance",
        ),
        ("a.txt", ROWS.replace("0 0 0 60 0 0", "0 0 0 80 0 0").replace("0 0 0 0 0 80", "0 0 0 0 0 60"), "`notation`"),
        ("a.las", "~V\nVERS. 3.0 :\n~Tops_Definition\nTOP.M :\n~Tops_Data\n5", "LAS 3"),
        (
            "a.txt",
            "Dear colleague,\nhere are 3 numbers: 1, 2 and 3.",
            "no known kind.*stiffness.*Earth model.*well log",
        ),
    ],
)
def test_a_refusal_names_its_cause(read, name, content, message):
    with pytest.raises(em.FormatError, match=message):
        read(None, name, content)


def test_other_peoples_volumes(read, tmp_path):
    assert read("field", "field_metres.nc").grid.spacing == pytest.approx((0.1, 0.1, 0.1))
    assert read("field", "field_named_vs.nc").values.shape == (6, 5, 4)
    u = np.arange(24.0).reshape(2, 3, 4)
    for z, attributes in (([6.0, 4, 2, 0], {}), ([-6.0, -4, -2, 0], {"positive": "up"})):
        coordinates = {"x": ("x", [0.0, 1], {"units": "kilometers"}), "y": ("y", [0.0, 500, 1000], {"units": "metres"})}
        coordinates["z"] = ("z", z, {"units": "km"} | attributes)
        flipped = (("z", "y", "x"), u.T[::-1])
        xarray.Dataset({"dvs": flipped, "dvp": flipped}, coordinates).to_netcdf(tmp_path / "a.nc")
        with pytest.raises(ValueError, match="dvs, dvp with `variable`"):
            rf.read_field(tmp_path / "a.nc")
        field = rf.read_field(tmp_path / "a.nc", variable="dvs")
        np.testing.assert_array_equal(field.values, u)
        assert field.grid.spacing == (1, 0.5, 2) and field.origin == (0, 0, 0)


@pytest.mark.parametrize("name", ["mandel.txt", "z_up.txt", "null_stars.las", "lid_depth_flipped.txt"])
def test_a_file_is_parsed_once(name, monkeypatch):
    opened, decode = [], text.decode
    monkeypatch.setattr(text, "decode", lambda path: opened.append(path) or decode(path))
    em.read_file(CASES / name)
    assert len(opened) == 1
