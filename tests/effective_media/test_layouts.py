"""Random tensors, models and logs in random layouts come back right or are refused. A full header is never refused."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import effective_media as em

pytestmark = pytest.mark.filterwarnings("ignore::effective_media.Assumed")
MARKS = [(",", "."), (", ", "."), (";", ","), (";", "."), ("\t", ","), ("\t", "."), ("  ", "."), (" ", ","), ("|", ".")]
TITLES = [
    "",
    "Run 12, 3 of them at 1,5 bar",
    "# fitted to vp and vs down to a depth of 200 km, with eta = 0.9",
    "Table 2.1; after the survey of 1998",
    "% quantity 3,25 of sample 7",
]
many = settings(max_examples=200)


class Writer:
    def __init__(self, seed, folder):
        self.rng, self.path = np.random.default_rng(seed), folder / "data.txt"
        self.delimiter, self.mark = self.pick(MARKS)

    def pick(self, choices):
        return choices[self.rng.integers(len(choices))]

    def cell(self, value):
        return value if isinstance(value, str) else f"{value:.9g}".replace(".", self.mark)

    def header(self, names, units):
        """One line or two, in any case."""
        style = self.pick(["{}({})", "{} [{}]", "{}_{}", "below"])
        if style == "below":
            return [list(map(self.pick([str.upper, str.lower, str.title]), names)), [unit or "-" for unit in units]]
        if style == "{}_{}":
            units = [unit.replace("/", "_") for unit in units]
        return [[style.format(name, unit) if unit else name for name, unit in zip(names, units, strict=True)]]

    def read(self, rows, full, caption=""):
        """The kind and content of a file of these rows, or None if it is refused for want of a full header."""
        lines = [self.pick(TITLES), caption, *(self.delimiter.join(map(self.cell, row)) for row in rows)]
        self.path.write_text(self.pick(["\n", "\r\n"]).join(lines), encoding=self.pick(["utf-8", "utf-16"]), newline="")
        try:
            return em.read_file(self.path)
        except em.FormatError as error:
            assert not full and len(str(error)) > len(str(self.path)) + 20, (error, lines)
            return None


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("layouts")


@many
@given(st.integers(0, 2**32 - 1), st.booleans())
def test_tensors(folder, seed, full):
    writer = Writer(seed, folder)
    rng, (unit, scale) = writer.rng, writer.pick([("GPa", 1), ("MPa", 1e3), ("Pa", 1e9), ("Mbar", 0.01), ("kbar", 10)])
    noise = rng.normal(size=(6, 6)) * 2
    matrix = np.round(np.asarray(em.material("olivine_crystal")) * rng.uniform(0.6, 1.5) + noise + noise.T, 2)
    order = rng.permutation(6) if full else np.arange(6)
    names = writer.pick([["11", "22", "33", "23", "13", "12"], ["XX", "YY", "ZZ", "YZ", "ZX", "XY"]])
    labels, caption = [names[i] for i in order], f"Stiffness in {unit}" * bool(full or rng.integers(2))
    mandel = full and rng.integers(2)
    written = scale * (np.asarray(em.to_mandel(matrix)) if mandel else matrix)[np.ix_(order, order)]
    form = writer.pick(["both", "rows", "columns", "named", "line"] if full else ["whole", "upper", "lower"])
    pairs = [(f"C{i + 1}{j + 1}", scale * matrix[i, j]) for i, j in rng.permutation(np.transpose(np.triu_indices(6)))]
    labelled = [[label, *row] for label, row in zip(labels, written, strict=True)]
    rows = {
        "both": [["C", *labels], *labelled],
        "rows": labelled,
        "columns": [labels, *written],
        "named": pairs,
        "line": list(zip(*pairs, strict=True)),
        "whole": written,
        "upper": [row[i:] for i, row in enumerate(written)],
        "lower": [row[: i + 1] for i, row in enumerate(written)],
    }[form]
    if found := writer.read(rows, full, caption + ", Mandel notation" * bool(mandel and form not in ("named", "line"))):
        assert found[0] == "stiffness"
        np.testing.assert_allclose(found[1], matrix, atol=1e-5)


@many
@given(st.integers(0, 2**32 - 1), st.booleans())
def test_earth_models(folder, seed, full):
    writer = Writer(seed, folder)
    rng, count = writer.rng, writer.rng.integers(3, 9)
    depth = np.append(0, np.cumsum(rng.integers(3, 40, count)))
    vp = np.sort(rng.uniform(5, 8.4, count))
    vp[[0, -1]] = rng.uniform(4.5, 5.8), rng.uniform(8, 8.4)
    truth = {"vpv": vp, "vsv": vp / rng.uniform(1.7, 1.85, count), "density": 0.25 * vp + rng.uniform(1.2, 1.35, count)}
    if anisotropic := rng.integers(2):
        truth |= {"vph": vp * 1.02, "vsh": truth["vsv"] * 1.03, "radial_eta": rng.uniform(0.9, 1, count)}
    place = writer.pick(["depth", "radius", "thickness", "height"] if full or not anisotropic else ["depth", "radius"])
    (length, per_km), (speed, per_kms), (mass, per_gcc) = map(
        writer.pick, ([("km", 1), ("m", 1e3)], [("km/s", 1), ("m/s", 1e3)], [("g/cm3", 1), ("kg/m3", 1e3)])
    )
    position = {"depth": depth[:-1], "radius": 6371 - depth[:-1], "thickness": np.diff(depth), "height": -depth[:-1]}
    names = {"vpv": "vp", "vsv": "vs"} if not anisotropic else {"radial_eta": "eta"}
    columns = [(place, length, per_km * position[place])]
    for name in ("density", "vpv", "vph", "vsv", "vsh", "radial_eta") if anisotropic else rng.permutation(list(truth)):
        unit, scale = (mass, per_gcc) if name == "density" else ("", 1) if name == "radial_eta" else (speed, per_kms)
        columns.append(
            (writer.pick(["rho", "density"]) if name == "density" else names.get(name, name), unit, scale * truth[name])
        )
    if full:
        columns = [*columns, ("Qmu", "", rng.integers(80, 600, count))]
        columns = [columns[i] for i in rng.permutation(len(columns))]
    labels, units, values = zip(*columns, strict=True)
    rows = list(zip(*values, strict=True))[:: 1 if place == "thickness" else writer.pick([1, -1])]
    if found := writer.read([*(writer.header(labels, units) if full else []), *rows], full):
        assert found[0] == "earth_model"
        repeats = 2 if place == "thickness" else 1
        np.testing.assert_allclose(found[1].depth, np.repeat(depth, 2)[1:-1] if repeats == 2 else depth[:-1], atol=1e-9)
        for name, column in truth.items():
            np.testing.assert_allclose(getattr(found[1], name), np.repeat(column, repeats), rtol=1e-7)


@many
@given(st.integers(0, 2**32 - 1), st.booleans())
def test_logs(folder, seed, full):
    writer = Writer(seed, folder)
    rng, count = writer.rng, writer.rng.integers(8, 60)
    depth = rng.integers(200, 4000) / 1000 + writer.pick([0.1524e-3, 0.5e-3, 0.1e-3]) * np.arange(count)
    speed = rng.uniform(2.6, 5.5) * rng.uniform(0.95, 1.05, count)
    length, per_km = writer.pick([("m", 1e3), ("ft", 1e3 / 0.3048), ("km", 1)])
    name, unit, curve = writer.pick(
        [
            ("DT", "us/ft", 304.8 / speed),
            ("DTC", "us/m", 1000 / speed),
            ("Vp", "m/s", 1000 * speed),
            ("VP", "km/s", speed),
        ]
    )
    curve, gap = list(curve), rng.integers(1, count - 1)
    curve[gap] = writer.pick([-999.25, "NaN", "#N/A", *[""] * bool(writer.delimiter.strip(" "))])
    columns = [(writer.pick(["Depth", "MD", "DEPT"]), length, per_km * depth), (name, unit, curve)]
    others = [
        ("GR", "API", rng.uniform(20, 120, count)),
        ("Vs", "km/s", speed / 1.8),
        ("RHO", "g/cm3", 0 * speed + 2.4),
    ]
    columns += others[rng.integers(4) :]
    labels, units, values = zip(*(columns[i] for i in rng.permutation(len(columns))), strict=True)
    rows = list(zip(*values, strict=True))[:: writer.pick([1, -1])]
    if found := writer.read([*(writer.header(labels, units) if full else [labels]), *rows], full):
        assert found[0] == "well_log"
        np.testing.assert_allclose(
            [found[1].depth, found[1].velocity], [depth, np.where(np.arange(count) == gap, np.nan, speed)], rtol=1e-7
        )
