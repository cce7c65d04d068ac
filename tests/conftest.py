"""Tests run in float64 under strict JAX, with shapes checked and seeded property tests."""

import json
import os
from pathlib import Path

import jax
import numpy as np
import pytest
import shapes
from hypothesis import settings

# The tests' time is nearly all compilation, which these options cut to a third. Later JAX has only the first.
_FLAGS = ["--xla_backend_optimization_level=0", "--xla_cpu_use_fusion_emitters=false"]
os.environ.setdefault("XLA_FLAGS", " ".join(_FLAGS if jax.__version_info__ < (0, 11) else _FLAGS[:1]))
os.environ["MPLBACKEND"] = "agg"
jax.config.update("jax_num_cpu_devices", 4)
jax.config.update("jax_enable_x64", True)
jax.config.update("jax_numpy_rank_promotion", "raise")

shapes.install()

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def compilation_cache(tmp_path_factory):
    """Keep commands out of the user's cache. Workers and child processes share one that lasts for the run."""
    base = tmp_path_factory.getbasetemp()
    os.environ["JAX_COMPILATION_CACHE_DIR"] = str(
        (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "jax"
    )


@pytest.fixture(autouse=True, scope="module")
def room_for_programs():
    """Each compiled program holds memory mappings, and Linux allows a process 65,530 of them."""
    maps = Path("/proc/self/maps")
    if maps.exists() and maps.read_bytes().count(b"\n") > 25_000:
        jax.clear_caches()


@pytest.fixture
def check_gradient():
    """Compare forward and reverse derivatives of a function of one vector with central differences."""

    def check(function, points, rtol=1e-6, step=1e-5, modes=(jax.jacfwd, jax.jacrev)):
        compiled, jacobians = jax.jit(function), [jax.jit(mode(function)) for mode in modes]
        for point in np.atleast_2d(np.asarray(points, dtype=float)):
            scale = np.where(point == 0, 1, np.abs(point))
            columns = [(compiled(point + h) - compiled(point - h)) / (2 * step) for h in np.diag(step * scale)]
            expected = np.stack(columns, axis=-1)
            assert np.abs(expected).max() > 0
            for jacobian in jacobians:
                found = np.asarray(jacobian(point)) * scale
                np.testing.assert_allclose(found, expected, rtol=0, atol=rtol * np.abs(expected).max())

    return check


class Command:
    """The command line, run in this process."""

    def __init__(self, capsys):
        self.capsys = capsys

    def __call__(self, *arguments, status=0):
        from experiments.cli import main

        code = main([word for argument in arguments for word in _words(argument)])
        captured = self.capsys.readouterr()
        assert code == status, captured.err
        return captured

    def json(self, *arguments):
        return json.loads(self(*arguments, "--json").out)

    def error(self, *arguments):
        captured = self(*arguments, status=2)
        assert captured.out == "" and "Traceback" not in captured.err
        return captured.err


def _words(argument):
    return argument.split() if isinstance(argument, str) else [str(argument)]


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Command(capsys)
