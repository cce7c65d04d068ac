"""How long a command takes to start."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial

from experiments.benchmarks.measuring import Result, cost


def measure(quick: bool) -> Iterator[Result]:
    """`randfield effective` with an empty compilation cache, and then with a full one."""
    with tempfile.TemporaryDirectory() as cache:
        run = partial(
            subprocess.run, check=True, capture_output=True, env=os.environ | {"JAX_COMPILATION_CACHE_DIR": cache}
        )
        ours = partial(run, [sys.executable, "-m", "experiments.cli", "effective", "--xi", "3", "--eta", "5"])
        yield cost(
            "second randfield effective",
            ours,
            "× importing JAX",
            partial(run, [sys.executable, "-c", "import jax"]),
            2,
            rounds=1 if quick else 5,
            burst=1,
        )
