"""`randfield benchmark`."""

import importlib
import os
import sys
from contextlib import redirect_stdout
from typing import Literal, get_args

import jax

from experiments.benchmarks.measuring import Result
from experiments.cli.flags import unused
from experiments.cli.info import machine
from experiments.cli.output import note, print_json, print_table
from experiments.cli.runtime import RUN, Flag, RunOptions

Suite = Literal[
    "fields",
    "shapes",
    "tilted",
    "points",
    "tensors",
    "homogenize",
    "scattering",
    "mean_wave",
    "fitting",
    "waves",
    "dispersion",
    "scaling",
    "startup",
]


def benchmark(*suites: Suite, quick: Flag = False, run: RunOptions = RUN) -> None:
    """
    Parameters
    ----------
    suites
        Which to run. Default: all. The peers come with the `benchmark` extra.
    quick
        Use small sizes: a check that the suites work, whose figures are not to be quoted.
    """
    # Memory is measured in child processes, which need their share of a GPU.
    os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
    run.start()
    unused("benchmark writes nothing", "force")
    jax.config.update("jax_enable_compilation_cache", False)  # so that cold means cold
    results: list[Result] = []
    with redirect_stdout(sys.stderr):  # peers may print
        for suite in suites or get_args(Suite):
            note(f"running {suite}")
            results += importlib.import_module(f"experiments.benchmarks.{suite}").measure(quick)
    if run.json:
        print_json({"machine": machine(), "results": [result._asdict() for result in results]})
        return
    rows = ([f"{cell:.3g}" if isinstance(cell, float) else cell or "-" for cell in result] for result in results)
    header = ["case", "measure", "value", "target", "cold (s)", "warm (s)", "peer (s)", "accuracy"]
    print_table(header, rows, "on {device} ({device_kind}), JAX {jax}".format(**machine()))
