from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import effective_media as em
from effective_media.formats import text
from effective_media.formats.recognition import recognise

pytestmark = pytest.mark.filterwarnings("ignore::effective_media.Assumed")
DATA = Path(__file__).parent / "data"
MATRIX = np.loadtxt(DATA / "stiffness" / "plain.txt")
EARTH = np.loadtxt(DATA / "earth" / "earthscope.csv", delimiter=",")[:, 1:8].T


def files(folder):
    return pytest.mark.parametrize("path", sorted((DATA / folder).iterdir()), ids=lambda path: path.name)


@files("stiffness")
def test_every_form_of_a_tensor_reads_alike(path):
    tensor = em.read_stiffness(path)
    np.testing.assert_allclose(tensor.matrix, MATRIX)
    assert recognise(path) == "stiffness" and tensor.density == (3.2 if "density" in path.name else None)


@files("earth")
def test_every_form_of_an_earth_model_reads_alike(path):
    expected = EARTH[[0, 1, 2, 2, 4, 4, 6]] ** np.array([[1]] * 6 + [[0]]) if "isotropic" in path.name else EARTH
    np.testing.assert_allclose(list(em.read_earth_model(path).columns().values()), expected)
    assert recognise(path) == "earth_model"


@files("logs")
def test_every_form_of_a_log_reads_alike(path):
    log = em.read_well_log(path)
    np.testing.assert_allclose([log.depth, log.velocity], [0.3048e-3 * np.arange(1000, 1003), [4, np.nan, 5]])
    assert recognise(path) == "well_log"


@files("observations")
def test_observations(path):
    assert em.read_observations(path) == [
        em.Observation("s_anisotropy", 0.04, 0.005),
        em.Observation("inverse_q_sh", 0.0017, 0.0002, 0.1, 90),
    ]
    assert recognise(path) == "observations"


@given(
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), ("  ", "."), (" ", ",")]),
    st.sampled_from(["{:.3f}", "{:.6E}", "{:g}"]),
    st.booleans(),
)
def test_an_untidy_table_gives_the_clean_result(tmp_path_factory, encoding, ending, marks, form, upper):
    rows = [
        marks[0].join(form.format(value).replace(".", marks[1]).replace("E", "D") for value in row) for row in EARTH.T
    ]
    content = ending.join(["Modèle no. 2", marks[0].join(["depth", "rho", "vpv", "vph", "vsv", "vsh", "eta"]), *rows])
    path = tmp_path_factory.mktemp("untidy") / "model.csv"
    path.write_bytes((content.upper() if upper else content).encode(encoding))
    np.testing.assert_allclose(list(em.read_earth_model(path).columns().values()), EARTH)


@pytest.mark.parametrize(
    ("reader", "name", "message"),
    [
        (em.read_stiffness, "asymmetric.txt", "line 1: the matrix is not symmetric: C12 = 61 but C21 = 60"),
        (em.read_stiffness, "indefinite.txt", "not positive definite"),
        (em.read_stiffness, "normalised.txt", "density-normalised"),
        (em.read_stiffness, "normalised_km.txt", "density-normalised"),
        (em.read_stiffness, "small_values.txt", "`units`"),
        (em.read_stiffness, "wrong_header.txt", "the header says GPa"),
        (em.read_stiffness, "typo.txt", "line 2: .*18O"),
        (em.read_stiffness, "two_tensors.txt", "line 8: a second tensor"),
        (em.read_stiffness, "missing_constant.txt", "C12 not given"),
        (em.read_stiffness, "empty.txt", "empty"),
        (em.read_earth_model, "truncated_card.txt", "promises 9 rows"),
        (em.read_earth_model, "no_eta.csv", "eta column"),
        (em.read_earth_model, "disordered.nd", "line 3: the depths are out of order"),
        (em.read_earth_model, "shallow_si.csv", "`depth_unit`"),
        (em.read_well_log, "no_depth_unit.csv", "`depth_unit`"),
        (em.read_observations, "misspelt.csv", "line 2: .*did you mean 's_anisotropy'"),
        (em.read_observations, "percent.csv", "percentage"),
        (em.read_observations, "no_frequency.csv", "needs a frequency"),
    ],
)
def test_a_refusal_names_the_file_and_the_cause(reader, name, message):
    with pytest.raises(em.FormatError, match=f"{name}.*{message}"):
        reader(DATA / "refused" / name)


def test_the_named_option_settles_an_ambiguous_file():
    np.testing.assert_allclose(em.read_stiffness(DATA / "refused/small_values.txt", units="mbar"), MATRIX)
    np.testing.assert_allclose(em.read_stiffness(DATA / "refused/normalised.txt", 3.2, units="m2/s2"), MATRIX)
    assert em.read_earth_model(DATA / "refused/shallow_si.csv", depth_unit="m").depth[-1] == 0.4


def test_what_was_assumed_is_said():
    with pytest.warns(em.Assumed, match="read as Pa"):
        em.read_stiffness(DATA / "stiffness/lower_pa_fortran.txt")


def test_a_huge_text_file_is_refused(tmp_path):
    with (tmp_path / "huge.txt").open("wb") as file:
        file.truncate(text.SIZE_LIMIT + 1)
    with pytest.raises(em.FormatError, match="limited to 64 MiB"):
        em.read_stiffness(tmp_path / "huge.txt")


def test_prem_has_its_published_values():
    model = em.read_earth_model("prem").at([80.0, 220.0])
    expected = [
        [80, 220],
        [3.37471, 3.43578],
        [7.95911, 8.55896],
        [8.15006, 8.55896],
        [4.40883, 4.64391],
        [4.56193, 4.64391],
        [0.92201, 1],
    ]
    np.testing.assert_allclose(list(model.columns().values()), expected, atol=1e-4)
    assert model.anisotropic.tolist() == [True, False]


def test_a_last_digit_of_difference_is_not_anisotropy():
    model = em.EarthModel(*np.array([[600, 3.98, 10.15782, 10.15782, 5.51600, 5.51611, 1]] * 2).T)
    assert not model.anisotropic.any()
