"""`randfield info`."""

import platform

import jax

from experiments.cli.options import RUN, RunOptions
from experiments.cli.output import print_table, to_json
from randfield.capacity import memory_limit
from randfield.files import package_version


def machine() -> dict[str, str | int | float]:
    """What the numbers are computed with."""
    device = jax.local_devices()[0]
    return {
        "version": package_version(),
        "python": platform.python_version(),
        "jax": jax.__version__,
        "device": device.platform,
        "device_kind": device.device_kind if device.platform != "cpu" else platform.machine(),
        "devices": jax.device_count(),
        "memory_gib": round(memory_limit() / 2**30, 1),
        "precision": "float64" if jax.config.read("jax_enable_x64") else "float32",
        "field_precision": "float32",
    }


def info(*, run: RunOptions = RUN) -> None:
    run.start()
    if run.json:
        print(to_json(machine()), end="")
    else:
        print_table(["randfield", ""], ([name, str(value)] for name, value in machine().items()))
