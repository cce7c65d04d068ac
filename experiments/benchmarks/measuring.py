"""Timing and memory measurement."""

import importlib
import multiprocessing
import statistics
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

Shape = tuple[int, int, int]


class Result(NamedTuple):
    """One measured ratio. A peer that is not installed leaves `value` None."""

    case: str
    measure: str
    value: float | None
    target: str
    cold_seconds: float | None = None
    warm_seconds: float | None = None
    peer_seconds: float | None = None
    accuracy: str = ""


def installed(name: str) -> Any:
    """A peer's module, or None."""
    try:
        return importlib.import_module(name)
    except ImportError:
        return None


def seconds(task: Callable[[], Any]) -> float:
    """The time of one call, with the device's work finished."""
    start = time.perf_counter()
    jax.block_until_ready(task())
    return time.perf_counter() - start


def warm_seconds(*tasks: Callable[[], Any], rounds: int = 5, burst: int = 3) -> list[float]:
    """Median times. The tasks take turns, so that a busy machine slows them alike."""
    times: list[list[float]] = [[] for _ in tasks]
    for _ in range(rounds):
        for task, record in zip(tasks, times, strict=True):
            record += [seconds(task) for _ in range(burst)]
    return [statistics.median(record) for record in times]


def race(
    case: str,
    ours: Callable[[], Any],
    name: str,
    peer: Callable[[], Any] | None,
    target: float,
    **repeats: int,
) -> Result:
    """How many times faster we are than a peer."""
    cold = seconds(ours)
    if peer is None:
        (warm,) = warm_seconds(ours, **repeats)
        return Result(case, f"× faster than {name} (not installed)", None, f"≥ {target:g}", cold, warm)
    warm, theirs = warm_seconds(ours, peer, **repeats)
    return Result(case, f"× faster than {name}", theirs / warm, f"≥ {target:g}", cold, warm, theirs)


def cost(
    case: str, ours: Callable[[], Any], unit: str, yardstick: Callable[[], Any], target: float, **repeats: int
) -> Result:
    """How many runs of a yardstick our task costs."""
    cold = seconds(ours)
    seconds(yardstick)
    warm, theirs = warm_seconds(ours, yardstick, **repeats)
    return Result(case, unit, warm / theirs, f"≤ {target:g}", cold, warm, theirs)


def inverse_fft(*sides: int) -> Callable[[], Any]:
    """A bare, compiled, real inverse FFT in float32, of a cube or a box."""
    shape = sides * (3 // len(sides))
    modes = jnp.fft.rfftn(jax.random.normal(jax.random.key(0), shape, jnp.float32))
    transform = jax.jit(lambda modes: jnp.fft.irfftn(modes, shape))
    return lambda: transform(modes)


def _peak_bytes() -> int:
    on_device = jax.local_devices()[0].memory_stats()
    if on_device:
        return on_device["peak_bytes_in_use"]
    if sys.platform == "linux":
        # getrusage would report the parent's peak, which a child inherits.
        with open("/proc/self/status") as status:
            return next(1024 * int(line.split()[1]) for line in status if line.startswith("VmHWM"))
    if sys.platform == "win32":
        import psutil

        return psutil.Process().memory_info().peak_wset
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def _growth(task: Callable[[Shape], Any], shape: Shape, platform: str) -> int:
    jax.config.update("jax_platforms", "cpu" if platform == "cpu" else None)
    jax.block_until_ready(task((8, 8, 8)))
    before = _peak_bytes()
    jax.block_until_ready(task(shape))
    return _peak_bytes() - before


def peak_memory(task: Callable[[Shape], Any], shape: Shape) -> int:
    """Bytes by which task(shape) raises a fresh process's peak memory, after a tiny one has loaded the libraries."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_growth, task, shape, jax.default_backend()).result()
