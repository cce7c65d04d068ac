"""Compiled programs for a short-lived process, whose wait is tracing and compiling and not computing.

By default `program` is `jax.jit`. Within `quick_start`, a call with concrete arguments is traced once for all runs,
and a small program is compiled with little optimisation. JAX's own cache saves only the compiling.
"""

import hashlib
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cached_property, wraps
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jax
import numpy as np
from jax.sharding import Mesh

from randfield.arguments.arrays import is_traced
from randfield.devices.slabs import mesh_of
from randfield.storing.staging import staged

# Tracing is saved for this code alone, and compiling is by JAX's cache, which knows the device.
_PACKAGES = ("randfield", "effective_media", "solvers")
_LIBRARIES = ("jax", "jaxlib", "equinox", "numpy", "scipy")
_STORE: ContextVar["_Store | None"] = ContextVar("store", default=None)


def _fingerprint(started: float) -> bytes | None:
    """A digest of the source, or None if a file has changed since `started`, and so may not be the code in memory."""
    root, digest = Path(__file__).parents[2], hashlib.sha256(" ".join(map(version, _LIBRARIES)).encode())
    for path in sorted(path for package in _PACKAGES for path in (root / package).rglob("*.py")):
        digest.update(path.read_bytes())
        if path.stat().st_ctime >= started or path.stat().st_mtime >= started:
            return None
    return digest.digest()


class _Store:
    def __init__(self, folder: Path | None, started: float) -> None:
        self.folder, self.started, self.loaded = folder, started, dict[Any, tuple[Callable, Any]]()

    @cached_property
    def fingerprint(self) -> bytes | None:
        return _fingerprint(self.started) if self.folder else None

    def traced(self, description: Any, flat: Callable, shapes: list) -> tuple[Callable, Any]:
        """A function of the leaves, and the structure of its result."""
        path = None
        with suppress(pickle.PicklingError, TypeError, AttributeError):  # what cannot be named is not stored
            if self.folder and self.fingerprint:
                path = self.folder / f"{hashlib.sha256(self.fingerprint + pickle.dumps(description)).hexdigest()}-trace"
        with suppress(OSError):
            if path and hashlib.sha256((stored := path.read_bytes())[32:]).digest() == stored[:32]:
                trace, skeleton = pickle.loads(stored[32:])
                return jax.export.deserialize(trace).call, jax.tree.structure(skeleton)
        structures: list[Any] = []

        def leaves(*arguments: Any) -> list:
            results, structure = jax.tree.flatten(flat(*arguments))
            structures.append(structure)
            return results

        trace = jax.export.export(jax.jit(leaves))(*shapes).serialize()
        if path:
            content = pickle.dumps((trace, jax.tree.unflatten(structures[0], range(structures[0].num_leaves))))
            with suppress(OSError), staged(path, force=True) as temporary:
                temporary.write_bytes(hashlib.sha256(content).digest() + content)
        # Always through the stored form, so that the next run compiles the very same program and finds it cached.
        return jax.export.deserialize(trace).call, structures[0]


@contextmanager
def quick_start(folder: Path | None, started: float) -> Iterator[None]:
    """Keep traces in a folder of the user's own. `started` is a time before any of the source was imported."""
    token = _STORE.set(_Store(folder, started))
    try:
        yield
    finally:
        _STORE.reset(token)


def _compiler_options(effort: int) -> dict[str, Any]:
    if jax.default_backend() != "cpu":
        return {}
    # The older emitters compile in half the time. Later versions of JAX have no others.
    return {"xla_backend_optimization_level": effort} | (
        {"xla_cpu_use_fusion_emitters": False} if jax.__version_info__ < (0, 11) else {}
    )


def program(*static: int, effort: int = 0, donate_first: bool = False) -> Callable[[Callable], Any]:
    """`jax.jit` for a function of positional arguments, of which those at the places `static` are static.

    `effort` is the optimisation within `quick_start`, from 0 for a program of few numbers to 3 for one of a field.
    `donate_first` lets the result take the memory of the first argument, an array.
    """

    def decorate(function: Callable) -> Callable:
        donated = (0,) * donate_first
        jitted = jax.jit(function, static_argnums=static, donate_argnums=donated)

        @wraps(function)
        def call(*arguments: Any) -> Any:
            store = _STORE.get()
            if store is None:
                return jitted(*arguments)
            fixed = {place: arguments[place] for place in static}
            leaves, structure = jax.tree.flatten([None if i in fixed else one for i, one in enumerate(arguments)])
            if is_traced(leaves) or any(isinstance(one, Mesh) for one in arguments) or any(map(mesh_of, leaves)):
                return jitted(*arguments)
            types = tuple((np.shape(leaf), jax.dtypes.result_type(leaf).name) for leaf in leaves)
            name = f"{function.__module__}.{function.__qualname__}"
            key = name, structure, tuple(fixed.items()), types, jax.config.read("jax_enable_x64"), jax.default_backend()
            if key not in store.loaded:

                def flat(*leaves: Any) -> Any:
                    return function(*(fixed.get(i, one) for i, one in enumerate(jax.tree.unflatten(structure, leaves))))

                traced, results = store.traced(key, flat, [jax.ShapeDtypeStruct(*kind) for kind in types])
                store.loaded[key] = (
                    jax.jit(traced, donate_argnums=donated, compiler_options=_compiler_options(effort)),
                    results,
                )
            compiled, results = store.loaded[key]
            return jax.tree.unflatten(results, compiled(*leaves))

        return call

    return decorate
