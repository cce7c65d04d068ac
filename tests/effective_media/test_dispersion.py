"""Love and Rayleigh waves against MINEOS, closed forms, a dense eigen-solution and finite differences."""

import json
from dataclasses import replace
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import eigvalsh
from scipy.optimize import brentq
from scipy.special import spherical_jn

import effective_media as em
from effective_media.dispersion.energy import matrices, term_weights
from effective_media.dispersion.mesh import DEGREE, Meshing
from effective_media.dispersion.planet import Planet, model_columns
from effective_media.dispersion.roots import find_modes

pytestmark = pytest.mark.filterwarnings("ignore::effective_media.Assumed")
MINEOS = json.loads(Path(__file__).with_name("dispersion.json").read_text())["models"]


def layers(depth, vs, water=0.0, radius=6371.0, half_space=True):
    vs = np.array(vs, dtype=float)
    rows = np.array([np.add(depth, water), 1.5 + 0.4 * vs, *[np.sqrt(3) * vs] * 2, vs, vs, 0 * vs + 1])
    ocean = np.array([[z, 1.03, 1.5, 1.5, 0, 0, 1] for z in (0, water)]).T
    return em.EarthModel(*(np.hstack([ocean, rows]) if water else rows), radius=radius, half_space=half_space)


@pytest.mark.parametrize("wave", ["love", "rayleigh"])
@pytest.mark.parametrize("ocean", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_prem_matches_mineos(wave, ocean):
    modes = MINEOS["prem_ocean.txt" if ocean else "prem_noocean.txt"]["modes"]
    for overtone in range(4):
        rows = [
            (row["period"], row["c"], row["U"]) for row in modes if (row["wave"], row["overtone"]) == (wave, overtone)
        ]
        period, phase, group = np.resize(rows, (16, 3)).T
        found = em.surface_dispersion(em.prem(whole=ocean, ocean=ocean), period, wave, overtone)
        np.testing.assert_allclose(found.phase, phase, rtol=1e-4)
        np.testing.assert_allclose(found.group, group, rtol=3e-4)


def test_the_toroidal_modes_of_a_uniform_sphere():
    degree, radius = 60, 1000.0

    def traction(x):
        return (degree - 1) * spherical_jn(degree, x) - x * spherical_jn(degree + 1, x)

    x = np.linspace(degree, 1.5 * degree, 200)
    for overtone, index in enumerate(np.flatnonzero(np.diff(np.sign(traction(x))))[:4]):
        omega = 4.0 * brentq(traction, x[index], x[index + 1]) / radius
        found = em.surface_dispersion(layers([0, radius], [4, 4], radius=radius), 2 * np.pi / omega, "love", overtone)
        assert found.phase == pytest.approx(omega * radius / (degree + 0.5), rel=2e-5)


@pytest.mark.slow
def test_short_waves_have_the_speeds_of_a_half_space_and_of_a_layer_on_one():
    # Sphericity changes each by about its depth over the radius.
    assert em.surface_dispersion(layers([0, 99], [3, 3]), 1.0).phase == pytest.approx(
        3 * np.sqrt(2 - 2 / np.sqrt(3)), rel=3e-4
    )

    def love(c):
        inside, below = np.sqrt(1 / 2**2 - 1 / c**2), np.sqrt(1 / c**2 - 1 / 4**2)
        return np.arctan(3.1 * 4**2 * below / (2.3 * 2**2 * inside)) - 2 * np.pi / 1.5 * inside

    found = em.surface_dispersion(layers([0, 1, 1], [2, 2, 4]), 1.5, "love")
    assert found.phase == pytest.approx(brentq(love, 2.001, 3.999), rel=2e-4)


def modes_below(mesh, model, omega, k):
    """How many frequencies at this k are under ω, from the eigenvalues of the assembled matrices."""
    blocks = np.asarray(
        jax.jit(lambda mesh, columns: matrices(mesh, term_weights(mesh, columns)))(mesh, model_columns(model))
    )
    size, count = blocks.shape[2:]
    fields = size // (DEGREE + 1)
    whole, inner = np.zeros((4, *[count * (size - fields) + fields] * 2)), size - 2 * fields
    for element in range(count):
        own = element * (size - fields) + np.r_[fields : fields + inner, :fields, fields + inner : size]
        whole[:, own[:, None], own] += blocks[:4, ..., element]
    scale = np.abs(whole[1].diagonal() + 1e4 * whole[3].diagonal()) ** -0.5
    systems = (
        np.tensordot([-(w**2), 1, q, q**2], whole, 1) * np.outer(scale, scale) for w, q in zip(omega, k, strict=True)
    )
    return np.array([np.sum(eigvalsh(system) < 0) for system in systems]) - mesh.slow_modes


@pytest.mark.slow
@pytest.mark.parametrize("wave", ["love", "rayleigh"])
@pytest.mark.parametrize("water", [0.0, 3.0])
@settings(max_examples=6, derandomize=True, deadline=None, database=None)
@given(seed=st.integers(0, 10**6))
def test_no_root_is_lost_or_misnumbered_among_low_velocity_zones(wave, water, seed):
    rng = np.random.default_rng(seed)
    depth = np.repeat([0, *np.array([6, 15, 35, 80, 170]) * rng.uniform(0.8, 1.2, 5)], 2)[1:]
    model = layers(depth, np.repeat([*rng.uniform([2, 2, 2.5, 3.5, 3.5], [3.8, 4, 4.6, 4.8, 4.8]), 4.7], 2)[:-1], water)
    mesh, overtone = Meshing(Planet(model, None), 10.0).mesh(wave), np.tile(np.arange(4.0), 2)
    omega = 2 * np.pi / rng.uniform([10, 20], [20, 60]).repeat(4)
    modes, _ = find_modes(mesh, model_columns(model), omega, overtone, ())
    k = np.sqrt((omega * 6371 / modes.phase) ** 2 - 0.25)
    assert modes.found.all()
    np.testing.assert_array_equal(modes_below(mesh, model, omega, k * (1 + 1e-6)), overtone)
    np.testing.assert_array_equal(modes_below(mesh, model, omega, k * (1 - 1e-6)), overtone + 1)


@pytest.mark.parametrize("wave", ["love", pytest.param("rayleigh", marks=pytest.mark.slow)])
def test_kernels_and_gradients_match_finite_differences_and_a_second_derivative_raises(wave):
    model, periods, rng = em.prem(whole=True, ocean=True), [12.0, 50.0, 200.0], np.random.default_rng(0)
    kernels = em.dispersion_kernels(model, periods, wave)

    names = ("density", "vpv", "vph", "vsv", "vsh", "radial_eta", "q_mu")
    directions = np.cos(model.depth / rng.uniform(30, 90, (len(names), 1)))

    @jax.jit
    def velocities(t):
        changed = {name: getattr(model, name) * (1 + t[i] * directions[i]) for i, name in enumerate(names[:-1])}
        q_mu = np.minimum(model.q_mu, 1e30) * (1 + t[-1] * directions[-1])
        found = em.surface_dispersion(replace(model, **changed, q_mu=q_mu), periods, wave)
        return jnp.stack([found.phase, found.group])

    def total(t):
        return velocities(t).sum()

    gradient = jax.vmap(jax.grad(total))(np.zeros((2, len(names))))
    for index, (name, direction, step) in enumerate(zip(names, directions, 1e-4 * np.eye(len(names)), strict=True)):
        expected = (velocities(step) - velocities(-step)) / 2e-4
        key, change = (
            ("inverse_q_mu", -direction / model.q_mu) if name == "q_mu" else (name, direction * getattr(model, name))
        )
        found = [kernels.phase[key] @ change, kernels.group[key] @ change]
        np.testing.assert_allclose(found, expected, atol=1e-4 * np.abs(expected).max() + 1e-6, rtol=0, err_msg=name)
        np.testing.assert_allclose(gradient[:, index], np.sum(found), atol=1e-6, err_msg=name)
    with pytest.raises(NotImplementedError, match="first derivatives only"):
        jax.hessian(total)(np.zeros(len(names)))


@pytest.mark.slow
def test_in_float32_the_search_is_still_in_float64_and_a_model_may_be_traced_whole():
    model = layers([0, 30, 30], [3.5, 3.5, 4.5])
    expected = em.dispersion_kernels(model, 20.0, "love")

    def phase(columns):
        return em.surface_dispersion(em.EarthModel(model.depth, *columns, half_space=True), 20.0, "love").phase

    with jax.enable_x64(False):
        value, gradient = jax.jit(jax.value_and_grad(phase))(model_columns(model)[:6])
    assert value == pytest.approx(float(expected.dispersion.phase), rel=1e-4) and gradient.dtype == np.float32
    np.testing.assert_allclose(gradient[4, :2], expected.phase["vsh"][:2], rtol=1e-3)


def test_a_mode_that_feels_the_core_or_does_not_exist_is_flagged():
    periods = np.resize([10.0, 50.0, 200.0, 500.0], 16)
    with pytest.warns(UserWarning, match="overtone 0 feels the core"):
        found = em.surface_dispersion(em.prem(whole=True, ocean=True), periods)
    assert found.valid[:4].tolist() == [True, True, True, False] and np.isnan(found.phase[3])
    with pytest.warns(UserWarning, match="overtone 3 does not exist"):
        assert em.surface_dispersion(em.prem(whole=True, ocean=True), periods, overtone=3).valid[:4].tolist() == [
            True,
            True,
            False,
            False,
        ]


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"periods": 0.5}, "periods"), ({"wave": "p"}, "love or rayleigh"), ({"overtone": 4}, "overtone")],
)
def test_bad_requests(options, cause):
    with pytest.raises(ValueError, match=cause):
        em.surface_dispersion(em.prem(), **{"periods": 20.0} | options)


def test_the_whole_of_prem_has_the_earths_mass_and_the_same_top():
    whole, top = em.prem(whole=True, ocean=True), em.prem()
    radius = 6371 - whole.depth
    assert -4e12 * np.pi * np.trapezoid(whole.density * radius**2, radius) == pytest.approx(5.974e24, rel=1e-3)
    np.testing.assert_allclose(whole.at([50, 150, 300]).vsh, top.at([50, 150, 300]).vsh)
    assert (len(top.depth), top.depth[-1], top.q_mu) == (27, 400, None)


@pytest.mark.parametrize(
    ("text", "options", "rows"),
    [
        (
            "SURF96 R C T 0 20 3.5 0.1\nSURF96 L U X 1 30 4.4 0.2\nSURF96 R G X 0 9 1e-4 1e-5",
            {},
            ["rayleigh 20 3.5 0.1 phase 0", "love 30 4.4 0.2 group 1"],
        ),
        (
            "period_s,love_c,rayleigh_c\n20,3.9,\n30,,3.8",
            {},
            ["love 20 3.9 nan phase 0", "rayleigh 30 3.8 nan phase 0"],
        ),
        (
            "# T C_ray unC_ray psi unpsi\n8 3.0 0.02 57 17\n9 3.1 0.03 50 10",
            {},
            ["rayleigh 8 3 0.02 phase 0", "rayleigh 9 3.1 0.03 phase 0"],
        ),
        ("Period S,Love C\n20,3.9", {}, ["love 20 3.9 nan phase 0"]),
        ("wave,mode,f (mHz),U (m/s),error (%)\nL,1,50,4000,1", {}, ["love 20 4 0.04 group 1"]),
        (
            "10 3.3 0.1\n20 3.6 0.2",
            {"wave": "love", "velocity": "group"},
            ["love 10 3.3 0.1 group 0", "love 20 3.6 0.2 group 0"],
        ),
        ("# Love phase velocities\n10 3.3\n20 3.6", {}, ["love 10 3.3 nan phase 0", "love 20 3.6 nan phase 0"]),
        (
            "0.1 3.5 3.2",
            {"columns": "frequency,love,rayleigh", "velocity": "phase"},
            ["love 10 3.5 nan phase 0", "rayleigh 10 3.2 nan phase 0"],
        ),
    ],
)
def test_reading(tmp_path, text, options, rows):
    (tmp_path / "a.txt").write_text(text)
    kind, curves = em.read_file(tmp_path / "a.txt", **options)
    found = [
        " ".join(cell if isinstance(cell, str) else f"{cell:g}" for cell in row)
        for row in zip(*vars(curves).values(), strict=True)
    ]
    assert (kind, found) == ("dispersion", rows)


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("10 3.3 0.1\n20 3.6 0.2", {}, "love or rayleigh: give `wave`"),
        ("period,love\n10,3.3", {}, "phase or group: give `velocity`"),
        ("10 3.5 3.2\n20 3.8 3.5", {}, "name the columns"),
        ("0.05 3.6\n0.1 3.3", {"wave": "love", "velocity": "phase"}, "may be a frequency"),
        ("period,love_c\n10,3.3", {"wave": "rayleigh"}, "the file says love"),
    ],
)
def test_what_a_file_does_not_say_is_asked(tmp_path, text, options, cause):
    (tmp_path / "a.txt").write_text(text)
    with pytest.raises(em.FormatError, match=cause):
        em.read_file(tmp_path / "a.txt", **options)


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("A C F L N\n220 200 70 65 75", "stiffness"),
        ("# velocity model, at a period of 1 s\n0 5.8 3.2 2.6\n30 6.8 3.9 2.9\n90 8.1 4.5 3.3", "earth_model"),
        ("Depth (m),DT (us/ft),GR,T\n1000,80,50,30\n1000.5,81,52,30\n1001,82,51,30", "well_log"),
    ],
)
def test_the_same_letters_elsewhere_make_no_curve(tmp_path, text, kind):
    (tmp_path / "a.txt").write_text(text)
    assert em.read_file(tmp_path / "a.txt")[0] == kind
