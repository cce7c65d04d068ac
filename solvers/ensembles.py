"""Many realisations, or a parameter sweep, over all devices, saved as they finish."""

import json
import queue
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from typing import Any

import jax
from jaxtyping import PRNGKeyArray

from randfield.parameters import check_range
from randfield.slabs import wait_for_all
from randfield.staging import FilePath, staged
from solvers.realisations import realisation_key, seed_key

FORMAT_VERSION = 1
MOST_JOBS = 1_000_000
Task = Callable[[dict[str, float], PRNGKeyArray], Mapping[str, Any]]


def _save(path: Path, content: Any, force: bool = True) -> None:
    with staged(path, force) as temporary:
        temporary.write_text(json.dumps(content, indent=1) + "\n")


def _claim(folder: Path, description: dict[str, Any], force: bool) -> None:
    """Make the folder this run's, or check that it is."""
    record = folder / "run.json"
    if record.exists() and not force:
        earlier = json.loads(record.read_text())
        if earlier.get("format_version", 0) > FORMAT_VERSION:
            raise ValueError(f"{record} has format_version {earlier['format_version']}: upgrade randfield")
        if changed := [name for name in earlier | description if earlier.get(name) != description.get(name)]:
            raise ValueError(
                f"{folder} holds a run that differs in {', '.join(changed)}: use another folder, or --force"
            )
    wait_for_all("checked")
    if jax.process_index() == 0:
        fresh = force or not record.exists()
        for stale in folder.glob("jobs/.partial-*" if not fresh else "jobs/*.json"):
            if fresh and not force:
                raise ValueError(f"{folder} holds results but no run.json: use another folder, or --force")
            stale.unlink()
        if fresh:
            _save(record, description)
    wait_for_all("claimed")


def run_ensemble(
    task: Task,
    folder: FilePath,
    *,
    points: Sequence[Mapping[str, float]] = ({},),
    realisations: int = 1,
    seed: int = 0,
    settings: Mapping[str, Any] | None = None,
    force: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> list[dict[str, Any]]:
    """Call task(point, key) for each point and realisation, and return a row of its numbers for each.

    Realisation i has the same key at every point, and that depends on `seed` and i alone. Each result is saved in
    `folder` as it finishes, and a later call skips those, so a killed run resumes and a finished one can be extended.
    `settings` is whatever else the task depends on: a call with other settings is refused, unless `force` discards
    the earlier results. Jobs are shared among this process's devices, and among the processes of `jax.distributed`.
    """
    check_range("the number of jobs", realisations * len(points), 1, MOST_JOBS, include_low=True, include_high=True)
    folder, key = Path(folder), seed_key(seed)
    plain = [{name: float(value) for name, value in point.items()} for point in points]
    description = {**(settings or {}), "points": plain, "seed": seed, "format_version": FORMAT_VERSION}
    _claim(folder, json.loads(json.dumps(description)), force)
    jobs = {(p, i): folder / "jobs" / f"{p:04d}-{i:06d}.json" for p in range(len(points)) for i in range(realisations)}
    mine = list(jobs)[jax.process_index() :: jax.process_count()]
    waiting = [job for job in mine if not jobs[job].exists()]
    idle: queue.SimpleQueue = queue.SimpleQueue()
    for device in jax.local_devices():
        idle.put(device)
    double = bool(jax.config.jax_enable_x64)  # type: ignore[attr-defined]

    def work(point: int, index: int) -> None:
        device = idle.get()
        try:
            with jax.default_device(device), jax.enable_x64(double):
                result = task(dict(plain[point]), realisation_key(key, index))
                _save(jobs[point, index], {name: float(value) for name, value in result.items()})
        finally:
            idle.put(device)

    pool = ThreadPoolExecutor(jax.local_device_count())
    try:
        futures = [pool.submit(work, *job) for job in waiting]
        for done, future in enumerate(as_completed(futures), len(mine) - len(waiting) + 1):
            future.result()
            if progress:
                progress(done, len(mine))
    finally:
        pool.shutdown(cancel_futures=True)
    wait_for_all("finished")
    return [plain[p] | {"realisation": i} | json.loads(path.read_text()) for (p, i), path in jobs.items()]
