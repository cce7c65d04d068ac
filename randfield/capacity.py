"""Refusing at once what cannot fit in memory."""

from pathlib import Path

import jax


def memory_limit() -> float:
    """Bytes that the default device can hold: a GPU's own memory, or what this machine or container has."""
    import psutil

    statistics = jax.local_devices()[0].memory_stats() or {}
    if "bytes_limit" in statistics:
        return statistics["bytes_limit"]
    container = Path("/sys/fs/cgroup/memory.max")
    allowed = container.read_text().strip() if container.exists() else ""
    return min(psutil.virtual_memory().total, int(allowed) if allowed.isdigit() else float("inf"))


def require_memory(needed: float, task: str) -> None:
    """Raise ValueError if a task needs more bytes than there are."""
    # Small tasks skip the look-up, which would cost as much as they do.
    if needed > 2**28 and needed > (limit := memory_limit()):
        raise ValueError(
            f"{task} needs about {needed / 2**30:,.1f} GiB of memory, and there are {limit / 2**30:,.1f} GiB: "
            "use a smaller shape"
        )
