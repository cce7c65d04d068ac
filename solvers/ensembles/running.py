"""Many realisations, or a parameter sweep, over all devices, saved as they finish."""

import json
import math
import queue
import warnings
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from typing import Any

import jax
from jaxtyping import PRNGKeyArray

from randfield import Assumed
from randfield.internal import FilePath, check_format_version, check_range, package_version, staged, wait_for_all
from solvers.full_field.realisations import realisation_key, seed_key

FORMAT_VERSION = 1
RECORD = "run.json"
_ORIGIN = "computed_with"
MOST_JOBS = 1_000_000
Task = Callable[[dict[str, float], PRNGKeyArray], Mapping[str, Any]]


def _save(path: Path, content: Any) -> None:
    with staged(path, force=True) as temporary:
        temporary.write_text(json.dumps(content, indent=1) + "\n")


def _load(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(path.read_text())
    except ValueError:
        content = None
    if not isinstance(content, dict):
        raise ValueError(f"{path} is damaged: restore it, or remove it and run again")
    return content


def _same(a: Any, b: Any) -> bool:
    """Whether two settings agree, but for the last digits, which differ between machines."""
    (first, layout), (second, other) = jax.tree.flatten(a), jax.tree.flatten(b)
    return layout == other and all(  # type: ignore[operator]
        math.isclose(x, y, rel_tol=1e-13) if isinstance(x, float) and isinstance(y, float) else x == y
        for x, y in zip(first, second, strict=True)
    )


def _check_resumable(record: Path, description: dict[str, Any]) -> None:
    """Refuse other settings or another precision. Another version or function may be harmless, so it is only said."""
    earlier = _load(record)
    try:
        check_format_version(earlier, FORMAT_VERSION)
    except ValueError as error:
        raise ValueError(f"{record}: {error}") from error
    was, now = earlier.get(_ORIGIN, {}), description[_ORIGIN]
    changed = [name for name in earlier | description if not _same(earlier.get(name), description.get(name))]
    changed = [name for name in changed if name != _ORIGIN]
    if was.get("precision", now["precision"]) != now["precision"]:
        changed.append(f"JAX's precision (it was {was['precision']})")
    if changed:
        raise ValueError(
            f"{record.parent} holds a run that differs in {', '.join(changed)}: use another folder, or `force`"
        )
    for name in was.keys() & now.keys():
        if was[name] != now[name]:
            warnings.warn(
                f"the results saved in {record.parent} came from {name} {was[name]}, and this is {now[name]}: if that "
                "changes the numbers, start afresh with `force`",
                stacklevel=4,
            )


def _claim(folder: Path, description: dict[str, Any], force: bool) -> None:
    """Make the folder this run's, or check that it is. Every process checks before the first one changes it."""
    record = folder / RECORD
    resuming = record.exists() and not force
    if resuming:
        _check_resumable(record, description)
    elif not force and any(folder.glob("jobs/*.json")):
        raise ValueError(f"{folder} holds results but no {RECORD}: use another folder, or `force`")
    wait_for_all("checked")
    if jax.process_index() == 0:
        for stale in folder.glob("jobs/.partial-*" if resuming else "jobs/*.json"):
            stale.unlink()
        if not resuming:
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
    An `em.Assumed` warning says how many are reused.
    `settings` is whatever else the task depends on: a call with other settings is refused, unless `force` discards
    the earlier results. Jobs are shared among this process's devices, and among the processes of `jax.distributed`.

    Args:
        task: takes a point and a key, and returns numbers by name.
        folder: where the results are saved.
        points: the values to sweep, each a dict of numbers.
        realisations: how many keys at each point.
        seed: from 0 to 2³² − 1.
        settings: anything that JSON can hold.
        force: whether to discard what the folder holds.
        progress: called with the number done and the total.

    Returns:
        For each job, its point, `realisation` and the task's numbers.
    """
    check_range("the number of jobs", realisations * len(points), 1, MOST_JOBS, include_low=True, include_high=True)
    folder, key = Path(folder), seed_key(seed)
    plain = [{name: float(value) for name, value in point.items()} for point in points]
    description = {**(settings or {}), "points": plain, "seed": seed, "format_version": FORMAT_VERSION}
    double = bool(jax.config.jax_enable_x64)  # type: ignore[attr-defined]
    description[_ORIGIN] = {
        "version": package_version(),
        "jax": jax.__version__,
        "precision": "float64" if double else "float32",
        "function": getattr(task, "__name__", type(task).__name__),
    }
    _claim(folder, json.loads(json.dumps(description)), force)
    jobs = {(p, i): folder / "jobs" / f"{p:04d}-{i:06d}.json" for p in range(len(points)) for i in range(realisations)}
    mine = list(jobs)[jax.process_index() :: jax.process_count()]
    waiting = [job for job in mine if not jobs[job].exists()]
    if len(waiting) < len(mine):
        reused = f"reusing {len(mine) - len(waiting)} of {len(mine)} results saved in {folder}"
        warnings.warn(f"{reused}; if the task has changed, start afresh with `force`", Assumed, stacklevel=2)
    idle: queue.SimpleQueue = queue.SimpleQueue()
    for device in jax.local_devices():
        idle.put(device)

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
    return [plain[p] | {"realisation": i} | _load(path) for (p, i), path in jobs.items()]
