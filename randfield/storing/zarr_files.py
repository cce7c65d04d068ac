"""Writing a field to Zarr, each process its own part."""

import shutil
from contextlib import nullcontext
from pathlib import Path

import jax
import numpy as np

from randfield.devices.slabs import wait_for_all
from randfield.fields import AXES, COORDINATES, Field, described
from randfield.storing.staging import FilePath, check_replaceable, staged

_CHUNK_POINTS = 2**21


def write_zarr(path: FilePath, field: Field, force: bool) -> None:
    """Every process that holds a part of the field must call this. They need a shared file system."""
    import zarr

    check_replaceable(path, force)
    values = field.values
    spread = isinstance(values, jax.Array) and not values.is_fully_addressable
    wait = wait_for_all if spread else lambda stage: None
    parts = (
        [(shard.index, shard.data) for shard in values.addressable_shards]
        if isinstance(values, jax.Array)
        else [(..., values)]
    )
    # All processes must agree on the temporary name.
    temporary, first = Path(path).with_name(f".partial-{Path(path).name}"), not spread or jax.process_index() == 0
    with staged(path, force, temporary) if first else nullcontext():
        if first:
            shutil.rmtree(temporary, ignore_errors=True)
            group = zarr.create_group(temporary, attributes=field.header())
            for axis, name in enumerate(AXES):
                group.create_array(
                    name, data=field.coordinates(axis), dimension_names=[name], attributes=COORDINATES[name]
                )
            for name, profile in field.profiles.items():
                group.create_array(name, data=np.asarray(profile), dimension_names=["z"], attributes=described(name))
            # No chunk straddles two slabs, so no two processes write the same file.
            slab, plane = parts[0][1].shape[0], np.prod(values.shape[1:3])
            thickness = max(n for n in range(1, slab + 1) if slab % n == 0 and (n == 1 or n * plane <= _CHUNK_POINTS))
            chunks = (thickness, *values.shape[1:])
            group.create_array(
                field.name,
                shape=values.shape,
                dtype=values.dtype,
                chunks=chunks,
                dimension_names=field.dimensions,
                fill_value=np.nan,
                attributes=described(field.name),
            )
        wait("created")
        array = zarr.open_array(temporary / field.name, mode="r+")
        for index, part in parts:
            array[index] = np.asarray(part)
        wait("written")
    wait("renamed")
