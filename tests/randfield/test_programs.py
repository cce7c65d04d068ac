"""Traces that are kept between runs give the plain results, and are never those of other code or arguments."""

import time

import jax
import numpy as np

import effective_media as em
import randfield as rf
from randfield.devices.programs import program, quick_start

TRACED = []


@program(1)
def scaled(grid, factor, x):
    TRACED.append(factor)
    return {"value": factor * grid.spacing[0] * x}


def run(folder, started, spacing=1.0, factor=2):
    TRACED.clear()
    with quick_start(folder, started):
        return scaled(rf.Grid((1, 1, 1), spacing), factor, np.arange(2.0))["value"][1], len(TRACED)


def test_a_trace_is_reused_only_for_the_same_static_arguments_and_only_if_whole(tmp_path):
    now = time.time()
    assert [run(tmp_path, now), run(tmp_path, now)] == [(2, 1), (2, 0)]
    assert [run(tmp_path, now, spacing=3.0), run(tmp_path, now, factor=5)] == [(6, 1), (5, 1)]
    for path in tmp_path.iterdir():
        path.write_bytes(path.read_bytes()[:-1])
    assert run(tmp_path, now) == (2, 1)


def test_nothing_is_kept_if_the_source_has_changed_since_it_was_imported(tmp_path):
    assert run(tmp_path, started=0.0) == (2, 1) and not list(tmp_path.iterdir())


def test_kept_programs_give_the_same_field_and_tensor(tmp_path):
    model, grid = rf.VonKarman(xi=3.0, k=0.1, D=3.2), rf.Grid((1, 1, 9))

    def results():
        return np.append(rf.sample(model, grid, jax.random.key(0)), em.voigt(em.RandomMedium("olivine", model)).A)

    expected = results()
    for _ in range(2):
        with quick_start(tmp_path, time.time()):
            np.testing.assert_allclose(results(), expected, atol=1e-6)
