"""Profile-likelihood intervals, against closed forms and a search of the whole grid."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import lsq_linear

import effective_media as em
import randfield as rf
import solvers
from experiments.reproductions.coverage import holds
from solvers.inversion.search import Point, best_step

Z = 1.959964


@given(st.integers(0, 10_000))
def test_a_bounded_step_is_that_of_bounded_least_squares(seed):
    rng = np.random.default_rng(seed)
    design, target, low, high = rng.normal(size=(6, 4)), 3 * rng.normal(size=6), -rng.random(4), rng.random(4)
    low[0] = 0
    step, _ = best_step(Point(np.zeros(4), 0.0, -target @ design, design.T @ design), low, high)
    np.testing.assert_allclose(step, lsq_linear(design, target, (low, high), method="bvls").x, atol=1e-9)


def test_a_linear_model_has_the_usual_intervals():
    line = solvers.Measurements(lambda p: p["a"] + p["b"] * np.arange(3.0), [1.0, 2.1, 2.9], 0.1, names=["a", "b"])
    fit = solvers.fit(line, bounds=dict.fromkeys("ab", (-10, 10)))
    for name, value in fit.parameters.items():
        assert fit.intervals[name] == pytest.approx((value - Z * fit.std[name], value + Z * fit.std[name]), rel=1e-5)


@pytest.mark.parametrize(
    ("value", "expected"), [(0.5, (1 / (0.5 + Z / 10), 1 / (0.5 - Z / 10))), (0.1, (1 / (0.1 + Z / 10), None))]
)
def test_an_interval_follows_a_change_of_variable_and_is_open_where_the_effect_saturates(value, expected):
    fit = solvers.fit(solvers.Measurements(lambda p: 1 / p["xi"], value, 0.1, names=["xi"]))
    assert (
        fit.intervals["xi"] == tuple(end and pytest.approx(end, rel=2e-3) for end in expected)
        and "xi" in fit.parameters
    )


def test_a_curved_ridge_is_followed_to_its_ends():
    ridge = solvers.Measurements(
        lambda p: jnp.stack([p["b"] - p["a"] ** 2, p["a"]]), [0.0, 0.2], [0.01, 1.0], names=["a", "b"]
    )
    fit = solvers.fit(ridge, bounds=dict.fromkeys("ab", (-10, 10)))
    assert fit.intervals["a"] == pytest.approx((0.2 - Z, 0.2 + Z), rel=2e-3)
    assert fit.intervals["b"] == pytest.approx((-0.0195, (0.2 + Z) ** 2), abs=0.01)


def test_a_default_bound_makes_no_limit_and_a_default_that_the_data_exclude_is_replaced():
    fit = solvers.fit(solvers.Measurements(lambda p: p["eta"] * p["k"], 0.5, 0.01))
    assert fit.intervals["k"] == fit.intervals["eta"] == (None, None) and not fit.stand_ins
    assert fit.intervals["eta_k"] == pytest.approx((0.5 - Z / 100, 0.5 + Z / 100), rel=1e-4)
    ratio = solvers.fit(solvers.Measurements(lambda p: p["eta"] / p["xi"], 5.0, 0.1, names=["xi", "eta"]))
    assert ratio.stand_ins["eta"] / ratio.stand_ins["xi"] == pytest.approx(5, rel=1e-3)


def test_masked_measurements_are_left_out():
    values = np.ma.array([2.0, -999.0, 2.2], mask=[0, 1, 0])
    fit = solvers.fit(solvers.Measurements(lambda p: p["xi"] * np.ones(3), values, 0.1, names=["xi"]))
    assert fit.parameters["xi"] == pytest.approx(2.1) and fit.degrees_of_freedom == 1


@pytest.mark.slow
@pytest.mark.parametrize("fixed", [{"eta": 1.0}, {}])
def test_intervals_of_a_nearly_saturated_xi_hold_the_truth(fixed):
    truth = em.born(em.RandomMedium(em.material(), rf.VonKarman(xi=10.0, k=1.0, D=3.2))).summary()
    design = solvers.SeismicData(
        [em.Observation(name, truth[name], sigma) for name, sigma in (("p_anisotropy", 0.01), ("s_anisotropy", 0.005))]
    )
    values = design.value + design.sigma * np.random.default_rng(0).normal(size=(200, 2))
    fits = [solvers.fit(design.with_values(row), fixed=fixed) for row in values]
    assert 0.92 <= np.mean([holds(fit, "xi", 10) for fit in fits]) <= 0.99
    assert all(fit.parameters["xi"] > 2 and fit.intervals["xi"][0] > 2 for fit in fits)
    xi, eta = np.geomspace(2, 100, 800), np.array([1.0]) if fixed else np.geomspace(0.01, 1000, 40)
    predict = jax.vmap(
        jax.vmap(lambda xi, eta: design.predict({"xi": xi, "eta": eta, "k": 1.0, "D": 3.2}), (None, 0)), (0, None)
    )
    table = np.asarray(jax.jit(predict)(xi, eta))
    for fit, row in zip(fits, values, strict=True):
        profile = np.sum(((table - row) / design.sigma) ** 2, axis=-1).min(axis=1)
        assert fit.intervals["xi"][0] == pytest.approx(xi[profile < profile.min() + Z**2][0], rel=0.02)
