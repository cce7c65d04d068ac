"""The exact mean wave, and the theories of scattering against it."""

import json
from pathlib import Path

import jax
import numpy as np
import pytest

import effective_media as em
import randfield as rf
import solvers
from experiments.reproductions.scattering import Case, measure

OLIVINE, KEY = em.material("olivine"), jax.random.key(0)
AXES = np.random.default_rng(0).normal(size=(7, 5, 3, 3))
SPACING = (1.0, 1.5, 2.0)
small = pytest.mark.filterwarnings("ignore:the box is too small", "ignore:the grid does not resolve")


def dense_amplitude(tensors, cycles, motion, time):
    """From the eigenvectors of the whole operator, in real space."""
    shape, derivatives = tensors.shape[:3], []
    for axis, (n, step) in enumerate(zip(shape, SPACING, strict=True)):
        one = np.fft.ifft(2j * np.pi * np.fft.fftfreq(n, step)[:, None] * np.fft.fft(np.eye(n), axis=0), axis=0).real
        parts = [one if other == axis else np.eye(size) for other, size in enumerate(shape)]
        derivatives.append(np.kron(np.kron(parts[0], parts[1]), parts[2]))
    rank4 = np.asarray(em.to_rank4(tensors)).reshape(-1, 3, 3, 3, 3)
    operator = np.einsum("jxa,xijkl,lxb->aibk", derivatives, rank4, derivatives, optimize=True) / 3.355
    values, vectors = np.linalg.eigh(operator.reshape(3 * len(rank4), -1))
    start = np.outer(np.cos(2 * np.pi * np.indices(shape).reshape(3, -1).T @ np.divide(cycles, shape)), motion).ravel()
    return np.exp(-1j * np.outer(time, np.sqrt(np.abs(values)))) @ ((start @ vectors) ** 2 / (start @ start))


@small
@pytest.mark.parametrize(("cycles", "wave"), [((2, 0, 0), "SH"), ((1, -2, 1), "P"), ((1, 0, -1), "SV")])
def test_it_matches_a_dense_eigen_solution(cycles, wave):
    tensors = np.asarray(em.stiffness_field(OLIVINE, AXES))
    found = solvers.coherent_wave(OLIVINE, AXES, SPACING, cycles, wave, tol=1e-8)
    expected = dense_amplitude(tensors, cycles, found.polarization, found.time)
    np.testing.assert_allclose(found.amplitude, expected, atol=1e-7)
    late = found.time > 1.99 / 7 * found.time[-1]
    decay, turning = np.polyfit(found.time[late], np.c_[np.log(abs(expected)), np.unwrap(np.angle(expected))][late], 1)[
        0
    ]
    assert (found.frequency, found.inverse_q) == pytest.approx((-turning / (2 * np.pi), 2 * decay / turning), rel=1e-5)
    same = solvers.coherent_wave(em.Stiffness(tensors, 3.355), None, SPACING, cycles, wave, tol=1e-8)
    assert same.inverse_q == pytest.approx(found.inverse_q, rel=1e-6)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("cycles", [(1, 0, 0), (0, 0, 1), (2, -1, 1)])
def test_a_uniform_rock_has_christoffels_speeds_and_no_loss(cycles):
    axis = np.array([0.3, -0.5, 0.8])
    tensor = em.Stiffness(em.stiffness_field(OLIVINE, axis), 3.355)
    waves = [solvers.coherent_wave(OLIVINE, 0 * AXES + axis, SPACING, cycles, wave) for wave in ("P", "SH", "SV")]
    expected = em.body_waves(tensor, np.divide(cycles, np.multiply(AXES.shape[:3], SPACING))).speeds
    np.testing.assert_allclose(sorted((wave.velocity for wave in waves), reverse=True), expected, rtol=1e-10)
    assert max(abs(wave.inverse_q) for wave in waves) < 1e-10 and waves[0].velocity > waves[1].velocity


@small
def test_a_sharded_field_gives_the_same_wave():
    s = np.random.default_rng(1).normal(size=(8, 6, 4, 3))
    whole, shared = (
        solvers.coherent_wave(OLIVINE, s, 1.0, (1, 1, 0), mesh=mesh)
        for mesh in (None, rf.device_mesh(jax.devices()[:2]))
    )
    np.testing.assert_allclose(shared.amplitude, whole.amplitude, atol=1e-6)


def test_a_coarse_grid_and_a_small_box_are_warned_of():
    with pytest.warns(rf.SmallBoxWarning, match="comes round after 3"), pytest.warns(match="does not resolve the wave"):
        solvers.coherent_wave(OLIVINE, AXES, SPACING, (3, 0, 0))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cycles": (1.5, 0, 0)}, "whole numbers"),
        ({"cycles": (0, 0, 0)}, "not all zero"),
        ({"cycles": (0, 0, 2)}, "two cells or fewer"),
        ({"s": np.where(AXES > 2.2, np.nan, AXES)}, "fill the gaps"),
        ({"density": np.array([3.0, 3.3])}, "density varies"),
        ({"rock": em.Hexagonal(*OLIVINE.constants)}, "density"),
        ({"max_steps": 12}, "raise max_steps"),
    ],
)
def test_bad_requests_are_named(change, message):
    with pytest.raises((ValueError, em.ConvergenceError), match=message):
        solvers.coherent_wave(**{"rock": OLIVINE, "s": AXES, "spacing": SPACING, "cycles": (1, 0, 0)} | change)


def test_the_chosen_box_holds_the_wave_that_was_asked_for_and_has_a_limit():
    medium = em.RandomMedium(OLIVINE, rf.VonKarman(xi=3.0, eta=2.0, k=0.1, D=3.2))
    grid, cycles = solvers.wave_box(medium, 0.3, [1, -2, 2], "SV")
    speed = em.scattering(medium, 0.3, [1, -2, 2], "SV", method="self_consistent").velocity
    np.testing.assert_allclose(np.divide(cycles, grid.extent), 0.3 / speed * np.array([1, -2, 2]) / 3, rtol=1e-9)
    with pytest.raises(ValueError, match=r"limit is .* try nearer 0\.28 Hz"):
        solvers.wave_box(medium, 1e-3, [1, 0, 0])


REFERENCE = json.loads(Path(__file__).with_name("coherent_wave.json").read_text())


def medium_of(case):
    model = rf.VonKarman(**{name: case[name] for name in ("xi", "eta", "k", "D")})
    return em.RandomMedium(em.Hexagonal(*case["rock"], case["density"]), model)


@pytest.mark.parametrize("case", REFERENCE)
def test_the_self_consistent_theory_meets_the_reference_and_born_is_within_its_stated_error(case):
    born, better = (
        em.scattering(medium_of(case), case["frequency"], case["direction"], case["wave"], method=method)
        for method in ("born", "self_consistent")
    )
    assert better.inverse_q == pytest.approx(case["inverse_q"], rel=0.05)
    assert better.velocity == pytest.approx(case["velocity"], rel=0.002)
    assert better.error < 0.15 < born.inverse_q / case["inverse_q"] - 1 < born.error


@pytest.mark.slow
def test_an_ensemble_matches_the_reference():
    case = REFERENCE[1]
    grid = rf.Grid(case["shape"], case["spacing"])
    found = solvers.coherent_ensemble(medium_of(case), grid, KEY, case["cycles"], case["wave"], 3)
    for name in ("inverse_q", "velocity"):  # the reference's error is that of ten fields
        assert abs(getattr(found, name) - case[name]) < 3 * case[f"{name}_error"] * np.sqrt(1 + 10 / 3)


@pytest.mark.slow
def test_at_a_tenth_of_the_contrast_both_theories_agree_with_it():
    row = measure(Case("share", "scaled", 0.1), seed=0, count=8)
    assert max(abs(row["born_error"]), abs(row["self_consistent_error"])) < 0.05


@pytest.mark.slow
def test_a_fit_recovers_the_medium_by_the_theory_that_made_it_and_says_that_born_errs():
    medium = em.RandomMedium(OLIVINE, rf.VonKarman(xi=3.0, eta=2.0, k=0.1, D=3.2))
    frequency = np.array([0.03, 0.1, 0.3])
    loss = np.asarray(em.scattering(medium, frequency, [1, 0, 0], "SH", method="self_consistent").inverse_q)
    seen = [em.Observation("inverse_q_sh", q, 0.02 * q, f, 90.0) for f, q in zip(frequency, loss, strict=True)]
    better, born = (
        solvers.fit(solvers.SeismicData(seen, OLIVINE, method=method), fixed={"xi": 3.0, "D": 3.2}, starts=2)
        for method in ("self_consistent", "born")
    )
    assert better.parameters == pytest.approx({"eta": 2.0, "k": 0.1}, rel=1e-2)
    assert any("born theory" in note and "self_consistent is closer" in note for note in born.notes)
