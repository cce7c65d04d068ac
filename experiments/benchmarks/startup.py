"""How long each command of the manual takes, from the shell."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from experiments.benchmarks.measuring import Result, seconds, warm_seconds

_LINES = [
    "effective --xi 3 --eta 5",
    "simulate --xi 3 --eta 5 --length 50 --shape 64 64 64 --spacing 4 --out field --force",
    "fit field/field.nc --out field --force",
    "fit prem --eta 5 --out prem --force",
    "scatter --xi 3 --eta 5 --length 10 --frequency 0.01 0.1 1 --path 1000 --out scatter --force",
    "waves --material olivine_crystal --out waves --force",
    "dispersion prem --out dispersion --force",
]


def measure(quick: bool) -> Iterator[Result]:
    """With an empty cache of programs, then a full one. Python's bytecode is cached, as an installation's is."""
    with tempfile.TemporaryDirectory() as folder:
        environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
        if sys.dont_write_bytecode:
            environment["PYTHONPYCACHEPREFIX"] = str(Path(folder, "bytecode"))

        def python(*words: str, cache: str = "") -> None:
            own = environment | {"JAX_COMPILATION_CACHE_DIR": str(Path(folder, f"cache{cache}"))}
            subprocess.run([sys.executable, *words], check=True, capture_output=True, env=own, cwd=folder)

        unit = partial(python, "-c", "import jax")
        for index, line in enumerate(_LINES[:1] if quick else _LINES):
            command = partial(python, "-m", "experiments.cli", *line.split())
            if sys.dont_write_bytecode and not quick:
                command()
            cold = seconds(partial(command, cache=str(index)))
            warm, imported = warm_seconds(partial(command, cache=str(index)), unit, rounds=1 if quick else 2, burst=1)
            name = line.split(" --")[0]
            yield Result(
                f"first {name}",
                "× importing JAX",
                cold / imported,
                "≤ 12" if name.startswith("dispersion") else "≤ 8",
                cold,
                None,
                imported,
            )
            yield Result(f"second {name}", "× importing JAX", warm / imported, "≤ 4", None, warm, imported)
