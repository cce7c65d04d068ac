"""Traced programs kept beside JAX's compilation cache. That cache saves compiling, and this saves tracing as well."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path

import jax
from jaxtyping import Array

import effective_media
import randfield
from randfield.staging import staged


def _fingerprint(function: Callable, size: int) -> str:
    """A name that changes with anything that the trace depends on."""
    settings = function.__qualname__, size, jax.__version__, jax.default_backend(), jax.config.read("jax_enable_x64")
    digest = hashlib.sha256(repr(settings).encode() + Path(function.__code__.co_filename).read_bytes())
    for package in (randfield, effective_media):
        for source in sorted(Path(package.__path__[0]).rglob("*.py")):
            digest.update(source.read_bytes())
    return digest.hexdigest()


def _read(path: Path) -> bytes | None:
    """The trace that follows a file's checksum, if it is there and whole."""
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    return stored[32:] if hashlib.sha256(stored[32:]).digest() == stored[:32] else None


@cache
def remembered(function: Callable[[Array], Array], size: int) -> Callable:
    """A function of one vector, compiled from an earlier run's trace if there is one."""
    folder = jax.config.jax_compilation_cache_dir  # type: ignore[attr-defined]
    if not folder or not jax.config.jax_enable_compilation_cache:  # type: ignore[attr-defined]
        return jax.jit(function)
    path = Path(folder, f"{_fingerprint(function, size)}-trace")
    trace = _read(path)
    if trace is None:
        trace = bytes(jax.export.export(jax.jit(function))(jax.ShapeDtypeStruct((size,), float)).serialize())
        with suppress(OSError), staged(path, force=True) as temporary:
            temporary.write_bytes(hashlib.sha256(trace).digest() + trace)
    # Always through the stored form, so that the next run compiles the very same program and finds it cached.
    return jax.jit(jax.export.deserialize(bytearray(trace)).call)
