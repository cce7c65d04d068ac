"""Fitting splitting: the likelihood against a direct one, and from a survey to a field."""

import json
import re
from pathlib import Path

import jax
import numpy as np
import pytest
from scipy.linalg import null_space
from scipy.stats import multivariate_normal

import effective_media as em
import randfield as rf
import solvers
from experiments.reproductions.coverage import holds
from experiments.reproductions.surveys import TRUTH, survey
from solvers.inversion.space import Space

RNG = np.random.default_rng(0)
PLACES = RNG.uniform(0, 4, (2, 20))[:, RNG.integers(20, size=45)]
TABLE = em.SplittingTable.from_measurements(
    *PLACES, RNG.uniform(0, 180, 45), RNG.uniform(0.3, 1.5, 45), delay_error=0.1
)


def test_the_likelihood_is_that_of_the_contrasts_and_has_its_gradient():
    data = solvers.SplittingData(TABLE, thickness=150.0, footprint=10.0)
    space = Space([data], {}, {}, {})
    distance, z = TABLE.in_one_frame()
    contrasts = null_space(np.ones((1, len(z))))

    def direct(x):
        values = space.values(x)
        medium = em.RandomMedium("peridotite", rf.VonKarman(**{name: values[name] for name in TRUTH}))
        noise = values["site"] ** 2 + values["scatter"] ** 2 / TABLE.count + TABLE.variance
        matrix = np.asarray(em.splitting_covariance(medium, distance, 150.0, 10.0)) + np.diag(noise)
        return (
            -2
            * multivariate_normal(cov=contrasts.T @ matrix @ contrasts / 2)
            .logpdf([z.real @ contrasts, z.imag @ contrasts])
            .sum()
        )

    (a, b), expand, deviance = space.starts(2), data.expansion(space), data.deviance(space)
    assert expand(a)[0] - deviance(b) == pytest.approx(direct(a) - direct(b), rel=2e-3)
    slopes = [(deviance(a + step) - deviance(a - step)) / 4e-5 for step in 1e-5 * np.eye(6)]
    np.testing.assert_allclose(expand(a)[1], slopes, rtol=1e-3)


def test_alone_it_asks_for_xi_and_sizes_have_limits():
    with pytest.raises(ValueError, match="cannot tell xi from eta"):
        solvers.fit(solvers.SplittingData(TABLE))
    with pytest.raises(ValueError, match="at least 12"):
        solvers.SplittingData(TABLE.select(np.arange(5)))
    many = em.SplittingTable.from_measurements(*np.random.default_rng(1).uniform(0, 9, (2, 20_001)), 0.0, 1.0)
    with pytest.raises(ValueError, match="select a `region`"):
        solvers.SplittingData(many)
    blocks = solvers.SplittingData(many.select(np.arange(1200))).blocks
    assert sum(len(block.z) for block in blocks) == 1200 and max(len(block.z) for block in blocks) <= 250


@pytest.mark.slow
def test_one_command_fits_all_four_and_simulate_draws_from_it(run):
    table = survey(0)
    rows = np.column_stack([table.latitude, table.longitude, table.fast, table.delay])
    np.savetxt("sks.csv", rows, delimiter=",", header="lat,lon,phi,dt", comments="")
    Path("seen.csv").write_text("quantity,value,sigma\ns_anisotropy,4.2%,0.3%\n")
    assert run.json("info sks.csv")["stations"] == 150 and "--xi" in run.error("fit sks.csv")
    assert "a layer 200 km thick" in run("fit sks.csv seen.csv --out a").out
    document = json.loads(Path("a/fit.json").read_text())
    for name, value in TRUTH.items():
        low, high = document["intervals"][name]
        assert (low or 0) < value < (high or np.inf), name
    best = {name: document["parameters"][name]["value"] for name in TRUTH}
    assert len(document["sensitivity"]) == 3
    drawn = run.json("simulate --fit a/fit.json --shape 12 1 9 --out a")["parameters"]
    assert {name: drawn[name] for name in TRUTH} == pytest.approx(best)


@pytest.mark.slow
def test_both_ends_of_a_reported_ridge_fit_the_data():
    data = solvers.SplittingData(survey(1))
    fit = solvers.fit(data, fixed={"xi": 3.0})
    (ridge,) = (note for note in fit.notes if "ridge" in note)
    best = data.deviance(fit.solution.space)(fit.solution.x)
    for end in re.findall(r"\(([\d.e, -]+)\)", ridge):
        held = dict(zip(("eta", "k", "D"), map(float, end.split(",")), strict=True))
        solution = solvers.fit(data, fixed={"xi": 3.0, **held}).solution
        assert 0 < data.deviance(solution.space)(solution.x) - best < 4.5  # 3.84, and the rounding to three figures


@pytest.mark.slow
def test_the_posterior_of_one_parameter_has_its_profile_interval():
    fixed = {name: value for name, value in TRUTH.items() if name != "eta"} | {"site": 0.15}
    fit = solvers.fit(solvers.SplittingData(survey(0).select(np.arange(80))), fixed=fixed)
    thicker = solvers.fit(solvers.SplittingData(fit.solution.data[0].table, thickness=300.0), fixed=fixed)
    assert fit.sensitivity["a layer 300 km thick"]["eta"] == pytest.approx(thicker.parameters["eta"], rel=0.03)
    posterior = solvers.sample_posterior(fit, jax.random.key(0), chains=2, draws=100, warmup=20)
    assert holds(fit, "eta", np.median(posterior.samples["eta"]))
    width = np.log(fit.intervals["eta"][1] / fit.intervals["eta"][0]) / 3.92
    assert np.log(posterior.samples["eta"]).std() == pytest.approx(width, rel=0.25)
