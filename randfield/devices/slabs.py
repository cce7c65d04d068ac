"""One field over many devices. In space each holds a slab of x; in Fourier space, a slab of the next axis.

`jnp.fft.fftn` on a sharded array would gather all of it on every device. The transforms here exchange blocks instead.
With no mesh, each function is the plain single-device operation.
"""

import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec
from jaxtyping import Array

from randfield.grid import Grid


def device_mesh(devices: Sequence[jax.Device] | None = None) -> Mesh:
    """A line of devices to shard a field over. By default it has all of them, in every process.

    Args:
        devices: which to use.
    """
    line = jax.devices() if devices is None else devices
    if len({device.process_index for device in line if device.platform == "cpu"}) > 1:
        _check_programs_will_match()
    return Mesh(np.array(line), ("slab",))


def _check_programs_will_match() -> None:
    """JAX 0.12 tags an exchange between CPU processes with a hash of the program, Python line numbers included."""
    config: Any = jax.config
    cached = config.jax_enable_compilation_cache and config.jax_compilation_cache_dir
    if jax.__version_info__ >= (0, 11) and (config.jax_traceback_in_locations_limit or cached):
        warnings.warn(
            "CPU processes wait for ever if their compiled programs differ, even in a line number: in each, first set "
            "JAX_TRACEBACK_IN_LOCATIONS_LIMIT=0 and JAX_ENABLE_COMPILATION_CACHE=false",
            stacklevel=1,
        )


def wait_for_all(stage: str) -> None:
    """Return once every process has reached this stage."""
    if jax.process_count() > 1:
        from jax.experimental import multihost_utils

        multihost_utils.sync_global_devices(stage)


def mesh_of(array: object) -> Mesh | None:
    """The line of devices that a concrete array is spread over, if there is one."""
    sharding = None if isinstance(array, jax.core.Tracer) else getattr(array, "sharding", None)
    if isinstance(sharding, NamedSharding) and isinstance(sharding.mesh, Mesh) and not sharding.is_fully_replicated:
        return device_mesh(list(sharding.mesh.devices.flat))
    return None


def check_mesh(mesh: Mesh | None, grid: Grid) -> int:
    """The number of devices, if the grid can be shared among them."""
    if mesh is None:
        return 1
    if len(mesh.axis_names) != 1 or mesh.explicit_axes:
        raise ValueError("mesh must be a line of devices, as from rf.device_mesh()")
    if grid.shape[0] % mesh.size or len(grid.axes) < 2 or grid.shape[0] == 1:
        raise ValueError(
            f"shape = {grid.shape} cannot be sharded over {mesh.size} devices: that needs a box or a section whose "
            f"length along x is a multiple of {mesh.size}"
        )
    return mesh.size


def slab_sharding(mesh: Mesh, axis: int = 0) -> NamedSharding:
    """Slabs along one axis."""
    return NamedSharding(mesh, PartitionSpec(*[None] * axis, mesh.axis_names[0]))


def shard(array: Array, mesh: Mesh | None, axis: int = 0) -> Array:
    """Keep an array in slabs along an axis."""
    return array if mesh is None else jax.lax.with_sharding_constraint(array, slab_sharding(mesh, axis))


def _padded(array: Array, mesh: Mesh, axis: int) -> Array:
    return jnp.pad(array, [(0, -n % mesh.size if i == axis else 0) for i, n in enumerate(array.shape)])


def _on_slabs(function: Callable[[Array], Array], mesh: Mesh, before: int, after: int) -> Callable[[Array], Array]:
    return jax.shard_map(
        function, mesh=mesh, in_specs=slab_sharding(mesh, before).spec, out_specs=slab_sharding(mesh, after).spec
    )


def fftn(array: Array, axes: Sequence[int], mesh: Mesh | None) -> Array:
    """The FFT along some axes, but not all: the array is sharded along another."""
    transform = partial(jnp.fft.fftn, axes=axes)
    if mesh is None:
        return transform(array)
    other = min(set(range(array.ndim)) - set(axes))
    whole = _on_slabs(transform, mesh, other, other)(_padded(array, mesh, other))
    return jax.lax.slice_in_dim(whole, 0, array.shape[other], axis=other)


def rfftn(values: Array, mesh: Mesh | None) -> Array:
    """The real FFT of a 3-D array."""
    if mesh is None:
        return jnp.fft.rfftn(values)

    def transform(slab: Array) -> Array:
        planes = _padded(jnp.fft.rfftn(slab, axes=(1, 2)), mesh, 1)
        return jnp.fft.fft(jax.lax.all_to_all(planes, mesh.axis_names[0], 1, 0, tiled=True), axis=0)

    return shard(_on_slabs(transform, mesh, 0, 1)(values)[:, : values.shape[1]], mesh, 1)


def irfftn(modes: Array, shape: Sequence[int], kept: Sequence[int], mesh: Mesh | None) -> Array:
    """The first `kept` points of the inverse real FFT, whose whole has this shape."""
    corner = tuple(slice(n) for n in kept)
    if mesh is None:
        return jnp.fft.irfftn(modes, shape)[corner]

    def transform(slab: Array) -> Array:
        lines = jnp.fft.ifft(slab, axis=0)[: kept[0]]
        planes = jax.lax.all_to_all(lines, mesh.axis_names[0], 0, 1, tiled=True)[:, : modes.shape[1]]
        return jnp.fft.irfftn(planes, shape[1:])[corner]

    return _on_slabs(transform, mesh, 1, 0)(_padded(modes, mesh, 1))
