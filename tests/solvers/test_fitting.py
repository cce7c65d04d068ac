"""The fitting core, on problems with known answers."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import xarray

import effective_media as em
import solvers

X = np.linspace(0, 1, 12)
DESIGN = np.stack([np.ones(12), X], axis=1)
Y = DESIGN @ [1.0, 2.0] + 0.1 * np.random.default_rng(0).normal(size=12)
BOUNDS = {"a": (-10, 10), "b": (-10, 10)}
BEST, COVARIANCE = np.linalg.lstsq(DESIGN, Y)[0], 0.01 * np.linalg.inv(DESIGN.T @ DESIGN)


def line(p):
    return p["a"] + p["b"] * np.linspace(0, 1, 12)


LINE = solvers.Measurements(line, Y, 0.1, names=["a", "b"])


def test_a_linear_model_gives_the_least_squares_answer_and_its_errors():
    fit = solvers.fit(LINE, bounds=BOUNDS)
    assert list(fit.parameters.values()) == pytest.approx(BEST, rel=1e-5)
    assert list(fit.std.values()) == pytest.approx(np.sqrt(COVARIANCE.diagonal()), rel=1e-5)
    assert fit.correlation["a"]["b"] == pytest.approx(
        COVARIANCE[0, 1] / np.sqrt(COVARIANCE.diagonal().prod()), rel=1e-5
    )
    assert (fit.degrees_of_freedom, fit.poor_fit, fit.unconstrained) == (10, False, ["xi", "eta", "k", "D"])


def test_a_prior_adds_its_precision():
    fit = solvers.fit(LINE, bounds=BOUNDS, priors={"b": (1.5, 0.1)})
    precision = np.linalg.inv(COVARIANCE) + np.diag([0, 100])
    assert list(fit.parameters.values()) == pytest.approx(
        np.linalg.solve(precision, DESIGN.T @ Y / 0.01 + [0, 150]), rel=1e-5
    )
    assert fit.std["b"] == pytest.approx(np.sqrt(np.linalg.inv(precision)[1, 1]), rel=1e-5)


def test_an_estimate_at_a_bound_and_a_poor_fit_are_flagged():
    fit = solvers.fit(LINE, bounds=BOUNDS | {"b": (0, 1)})
    assert fit.parameters == pytest.approx({"a": np.mean(Y - X), "b": 1}, rel=1e-5)
    assert fit.at_bound == ["b"] and fit.poor_fit
    assert "upper bound" in " ".join(fit.notes) and "does not fit" in " ".join(fit.notes)


def test_data_sets_combine_and_a_degenerate_pair_gives_only_its_product():
    product = solvers.Measurements(lambda p: p["eta"] * p["k"], 0.5, 0.01)
    alone = solvers.fit(product)
    assert alone.parameters == pytest.approx({"eta_k": 0.5}, rel=1e-5) and alone.std["eta_k"] == pytest.approx(
        0.01, rel=1e-3
    )
    assert alone.unconstrained == ["xi", "eta", "k", "D"]
    assert "xi" not in solvers.fit(product, priors={"xi": (2, 0.1)}).parameters
    joint = solvers.fit(product, solvers.Measurements(lambda p: p["k"], 0.1, 0.002, names=["k"]), fixed={"D": 3.2})
    assert joint.parameters == pytest.approx({"eta": 5, "k": 0.1}, rel=1e-5) and joint.unconstrained == ["xi"]


def test_several_starts_find_the_deeper_minimum():
    wavy = solvers.Measurements(lambda p: jnp.sin(p["a"] * np.linspace(0, 1, 12)), np.sin(17 * X), 0.01, names=["a"])
    assert solvers.fit(wavy, bounds={"a": (0, 20)}, starts=8).parameters["a"] == pytest.approx(17, rel=1e-5)


def test_a_search_that_stops_short_raises():
    with pytest.raises(em.ConvergenceError, match="stopped short"):
        solvers.fit(LINE, bounds=BOUNDS, max_steps=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bounds": {"a": (0, 1)}}, "b is a parameter of your own"),
        ({"fixed": {"xii": 1}}, "did you mean 'xi'"),
        ({"bounds": BOUNDS | {"a": (1, 0)}}, "increasing"),
        ({"fixed": {"a": 1, "b": 1}}, "nothing to fit"),
        ({"fixed": {"D": 5}}, "D = 5"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        solvers.fit(LINE, **options)


@pytest.mark.slow
def test_the_posterior_of_a_linear_model_is_its_gaussian(tmp_path):
    with jax.numpy_rank_promotion("allow"):  # blackjax relies on it
        posterior = solvers.sample_posterior(solvers.fit(LINE, bounds=BOUNDS), jax.random.key(0), draws=520)
    draws = np.array([posterior.samples[name].ravel() for name in "ab"])
    np.testing.assert_allclose(draws.mean(axis=1), BEST, atol=0.01)
    np.testing.assert_allclose(np.cov(draws), COVARIANCE, rtol=0.15)
    assert (
        max(posterior.r_hat.values()) < 1.02
        and min(posterior.effective_size.values()) > 400
        and not posterior.diverging.any()
    )
    posterior.write(tmp_path / "posterior.nc")
    with xarray.open_dataset(tmp_path / "posterior.nc", group="posterior") as file:
        assert dict(file.a.sizes) == {"chain": 4, "draw": 520}
