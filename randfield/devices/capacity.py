"""Refusing at once what cannot fit in memory."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import jax


def _cgroup_limits(root: Path) -> Iterator[int]:
    """The limits of this process's control groups and all their parents, as containers and SLURM jobs nest them."""
    groups = ["0::/", "0:memory:/"]
    with suppress(OSError):
        groups += (root / "proc/self/cgroup").read_text().splitlines()
    for _, controllers, group in (line.split(":", 2) for line in groups):
        if controllers and "memory" not in controllers.split(","):
            continue
        mount, name = ("memory", "memory.limit_in_bytes") if controllers else ("", "memory.max")
        own = Path(group.lstrip("/"))
        for folder in (own, *own.parents):
            with suppress(OSError, ValueError):  # no such file, or the word "max"
                yield int((root / "sys/fs/cgroup" / mount / folder / name).read_text())


def memory_limit(host: bool = False, root: Path = Path("/")) -> float:
    """Bytes that the default device can hold, or with `host` what this machine, container or job allows."""
    import psutil

    statistics = {} if host else jax.local_devices()[0].memory_stats() or {}
    return statistics.get("bytes_limit") or min([psutil.virtual_memory().total, *_cgroup_limits(root)])


def require_memory(needed: float, task: str, *, host: bool = False, remedy: str = "use a smaller shape") -> None:
    """Raise ValueError if a task needs more bytes than there are. `host` is for work in NumPy."""
    # Small tasks skip the look-up, which would cost as much as they do.
    if needed > 2**28 and needed > (limit := memory_limit(host)):
        raise ValueError(
            f"{task} needs about {needed / 2**30:,.1f} GiB of memory, and there are {limit / 2**30:,.1f} GiB: {remedy}"
        )


def require_safe_fft(points: int, devices: int) -> None:
    """Refuse what a GPU may get wrong: XLA can skip the scaling of an inverse FFT of 2³¹ points (openxla/xla 45009)."""
    if points / devices >= 2**31 and jax.default_backend() == "gpu":
        raise ValueError(
            f"this field needs an FFT of {points:,} points, and one of 2³¹ or more on a single GPU may be scaled "
            "wrongly: spread it over more devices with `mesh`, or use a smaller shape"
        )
