"""The library as a notebook meets it: printing, plotting, xarray, ordinary habits and optimisers."""

import pickle

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest
import xarray
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

import effective_media as em
import randfield as rf
import solvers
from effective_media.elasticity.notation import rotate_matrix

MODEL = rf.VonKarman(xi=3, eta=5, length=200, D=3.2)
MEDIUM, CRYSTAL = em.RandomMedium("olivine", MODEL), em.material("olivine_crystal")
AXES = np.random.default_rng(0).normal(size=(6, 5, 4, 3))


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def texts(drawn):
    return " ".join(text.get_text() for text in drawn.findobj(Text))


def test_the_tests_check_shape_annotations():
    with pytest.raises(TypeError, match=r"rotate_matrix: rotation has shape \(4, 4\)"):
        rotate_matrix(np.eye(6), np.eye(4))


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: MODEL, "VonKarman(xi=3, eta=5, k=0.005 /km, D=3.2)"),
        (lambda: MEDIUM, "C=320.5 GPa"),
        (lambda: CRYSTAL, "196.500"),
        (lambda: em.material("steel"), "l=-248 GPa"),
        (lambda: rf.Field(AXES, rf.Grid((6, 5, 4), 2.0)), "spacing=(2.0, 2.0, 2.0) km"),
        (lambda: em.read_earth_model("prem"), "from 0 to 400 km"),
        (lambda: em.body_waves(CRYSTAL, [1.0, 0, 0]), "speeds=[9.7739, 4.8433, 4.7907] km/s"),
        (lambda: em.compare_averages(MEDIUM, ["voigt"]), "249.439"),
        (
            lambda: solvers.fit(solvers.Measurements(lambda p: p["k"], 0.5, 0.01, names=["k"])),
            "k = 0.5 /km (0.4804 to 0.5196)",
        ),
    ],
)
def test_an_object_prints_its_values_and_units(make, words):
    assert words in repr(make())


def test_every_exported_class_has_its_own_way_of_printing():
    classes = [getattr(package, name) for package in (rf, em, solvers) for name in package.__all__]
    for cls in (
        one for one in classes if isinstance(one, type) and not issubclass(one, Exception) and one is not em.Elastic
    ):
        assert cls.__repr__.__module__.split(".")[0] in ("randfield", "effective_media", "solvers"), cls
        assert (
            cls.__repr__.__code__.co_filename.endswith(".py") and "dataclasses" not in cls.__repr__.__code__.co_filename
        ), cls


def test_a_result_with_further_attributes_is_still_its_tuple():
    waves = em.body_waves(CRYSTAL, [1.0, 0, 0])
    for copy in (pickle.loads(pickle.dumps(waves)), jax.jit(lambda one: one)(waves), waves._replace(sh=waves.sh)):
        assert len(copy) == 5 and copy.directions.tolist() == [1, 0, 0] and copy[0][0] == waves.speeds[0]


def test_a_map_has_north_up_and_slow_is_red():
    u = np.zeros((6, 4, 1))
    u[-1, 0] = -0.1  # north-west
    panel = rf.Field(u, rf.Grid(u.shape), {"std": 0.03}).plot(pyplot.subplots()[1])
    panel.figure.canvas.draw()
    x, y = panel.transAxes.transform((0.1, 0.93)).astype(int)
    red, _, blue, _ = np.asarray(panel.figure.canvas.buffer_rgba())[-y, x]
    assert red > 2 * int(blue) and "north" in panel.get_ylabel()


def test_a_thin_section_says_its_exaggeration():
    panel = rf.Field(np.zeros((400, 1, 10)), rf.Grid((400, 1, 10))).plot(plane="xz")
    assert panel.get_aspect() == 10 and "×10" in panel.get_title() and panel.yaxis_inverted()


def test_a_pole_figure_names_its_projection_and_gives_the_anisotropy():
    panel = pyplot.subplots()[1]
    assert CRYSTAL.plot(panel) is panel and "lower hemisphere, equal area" in texts(panel)
    fast, slow = np.sqrt(320.5), np.sqrt(196.5)
    assert f"anisotropy {2 * (fast - slow) / (fast + slow):.1%}" in texts(panel)


def test_a_fit_shows_the_models_curve_and_legends_name_only_what_is_drawn():
    fit = solvers.fit(solvers.SeismicData([em.Observation("s_anisotropy", 0.04, 0.005)], method="voigt"))
    (curve,) = (line for line in fit.plot(pyplot.subplots()[1]).lines if line.get_label().startswith("model"))
    assert np.interp(fit.parameters["xi"], *curve.get_data()) == pytest.approx(4, abs=0.02)
    isotropic = em.EarthModel(np.array([0.0, 50]), *np.array([[3.3, 8, 8, 4.5, 4.5, 1]] * 2).T)
    figure = solvers.fit_earth_model(isotropic).plot()
    assert isinstance(figure, Figure) and "fit" not in texts(figure.axes[0].get_legend())
    assert isinstance(isotropic.plot(), Axes)


def test_a_field_goes_to_xarray_and_back_and_its_files_follow_cf(tmp_path):
    field = rf.Field(
        AXES, rf.Grid((6, 5, 4), (1.0, 2.0, 0.5)), {"xi": 3.0}, (0.0, 0.0, 10.0), {"density": np.arange(4.0)}
    )
    array = field.to_xarray()
    assert float(array.sel(x=2, y=4, z=10.5)[1]) == AXES[2, 2, 1, 1]
    back = rf.Field.from_xarray(array.transpose("component", "z", "y", "x").isel(z=slice(None, None, -1)))
    np.testing.assert_array_equal(back.values, AXES)
    assert (back.grid, back.origin, back.attributes["xi"]) == (field.grid, field.origin, 3)
    assert back.profiles["density"].tolist() == [0, 1, 2, 3]
    assert rf.Field.from_xarray(array.isel(y=0, component=0)).grid.shape == (6, 1, 4)
    for name in ("a.nc", "a.zarr"):
        rf.write_field(tmp_path / name, field)
        with xarray.open_dataset(tmp_path / name, **{"consolidated": False} if "zarr" in name else {}) as file:
            assert (file.z.positive, file.z.units, file.s.units, file.density.units) == ("down", "km", "1", "g cm-3")


def test_an_array_of_xi_gives_an_array_of_tensors():
    xi, eta = np.array([1.0, 3.0])[:, None], np.array([1.0, 10.0, 5.0])
    tensors = em.born(em.RandomMedium("olivine", rf.VonKarman(xi=xi, eta=eta, length=50, D=3.2)))
    assert tensors.A.shape == (2, 3) and tensors.C[1, 1] == pytest.approx(216.6607326)


@pytest.mark.parametrize(
    ("habit", "advice"),
    [
        (lambda: rf.Grid((64, 32)), r"\(64, 1, 32\) is a section"),
        (lambda: rf.VonKarman(D=3.2), "`length`"),
        (lambda: em.voigt(CRYSTAL), "isotropic_part"),
        (lambda: em.RandomMedium(MODEL, CRYSTAL), r"RandomMedium\(rock, model\)"),
        (lambda: rf.sample(MODEL, (8, 8, 8), jax.random.key(0)), r"rf.Grid\(\(8, 8, 8\)"),
        (lambda: em.scattering(MEDIUM.varied(xi=[1.0, 2.0]), 1.0, [0, 0, 1]), "jax.vmap"),
        (lambda: em.body_waves(MEDIUM, [0, 0, 1]), "self_consistent"),
    ],
)
def test_a_habit_that_does_not_work_is_told_what_to_write(habit, advice):
    with pytest.raises(ValueError, match=advice):
        habit()


def test_a_general_tensor_has_its_radial_anisotropy():
    turned = em.material("olivine").rotate(em.rotation([0, 0, 1], 20.0))
    assert turned.s_anisotropy == pytest.approx(np.sqrt(66.55 / 77.85) - 1)
    with pytest.raises(AttributeError, match=r"\.radial\(\)\.vsh"):
        _ = turned.vsh


def test_adam_stays_in_range_in_unconstrained_coordinates():
    def misfit(z):
        return (rf.VonKarman.from_unconstrained(z).correlation(jnp.array([400.0, 0, 0])) - 0.9) ** 2

    optimiser, z, slope = optax.adam(0.1), MODEL.unconstrained(), jax.jit(jax.grad(misfit))
    assert rf.VonKarman.from_unconstrained(z).parameters() == pytest.approx(MODEL.parameters())
    state = optimiser.init(z)
    for _ in range(150):
        step, state = optimiser.update(slope(z), state)
        z = z + step
    assert misfit(z) < 1e-4 and rf.VonKarman.from_unconstrained(np.array([0, 0, 0, 900.0])).valid


@pytest.mark.parametrize(
    "function",
    [
        lambda model: em.voigt(em.RandomMedium(MEDIUM.rock, model)).A,
        lambda model: em.born(em.RandomMedium(MEDIUM.rock, model)).A,
        lambda model: em.path_statistics(em.RandomMedium(MEDIUM.rock, model), 100.0, [1, 0, 0]).time_std,
        lambda model: model.correlation([1.0, 0, 0]) + model.spectrum([1.0, 0, 0]),
        lambda model: rf.sample(model, rf.Grid((1, 1, 8)), jax.random.key(0), periodic=True),
    ],
)
def test_an_invalid_traced_value_gives_nan(function):
    compiled = jax.jit(function)
    assert np.isfinite(compiled(MODEL)).all()
    for name, value in (("xi", -3.0), ("eta", -5.0), ("k", -0.005), ("D", 2.9), ("D", 4.1)):
        assert np.isnan(
            compiled(eqx.tree_at(lambda m, name=name: getattr(m, name), MODEL, jnp.array(value, float)))
        ).all(), name
