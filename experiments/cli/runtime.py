"""The flags that say where a command runs, and setting JAX up for it."""

import os
import sys
import tempfile
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

import jax
from cyclopts import Parameter
from jax.sharding import Mesh

from experiments.cli.flags import given
from experiments.cli.output import note
from randfield import device_mesh
from randfield.internal import quick_start

Flag = Annotated[bool, Parameter(negative="")]


@Parameter(name="*", group="Several processes")
@dataclass(frozen=True, kw_only=True)
class ClusterOptions:
    distributed: Flag = False
    "Join the other processes of a SLURM or Open MPI job."
    coordinator: tuple[str, int, int] | None = None
    "Join others by hand: HOST:PORT of process 0, the number of processes, and this one's index."

    @property
    def joined(self) -> bool:
        """Whether there are other processes."""
        return self.distributed or self.coordinator is not None

    def mesh(self, shard: bool) -> Mesh | None:
        """The devices to spread a field over. Several processes always share one."""
        return device_mesh() if shard or self.joined else None

    def join(self) -> None:
        """Start JAX's distributed runtime, which must come before any computation."""
        # The collectives library prints to the C standard output, which must hold our result alone.
        sys.stdout = os.fdopen(os.dup(1), "w", buffering=1, encoding=sys.stdout.encoding)
        os.dup2(2, 1)
        # The processes must run identical programs: see `device_mesh`. A cached one has the line numbers of the run
        # that compiled it, and on CPUs only process 0 would find it.
        jax.config.update("jax_traceback_in_locations_limit", 0)
        jax.config.update("jax_enable_compilation_cache", False)
        # JAX would catch SIGTERM and carry on. Saved jobs are whole at any moment, so stopping at once is safe.
        jax.config.update("jax_enable_preemption_service", False)
        address, count, index = self.coordinator or (None, None, None)
        try:
            jax.distributed.initialize(address, count, index, coordinator_bind_address=address)
        except (RuntimeError, ValueError) as error:
            raise ValueError(
                f"could not join the other processes (outside SLURM or Open MPI, give --coordinator): {error}"
            ) from error


CLUSTER = ClusterOptions()


@Parameter(name="*", group="Run")
@dataclass(frozen=True, kw_only=True)
class RunOptions:
    json: Flag = False
    "Print one JSON document in place of the table."
    force: Flag = False
    "Replace an existing result."
    config: Path | None = None
    "A TOML file whose keys are these flags. Flags win."
    device: Literal["auto", "cpu", "gpu"] = "auto"
    "auto takes a GPU if JAX finds one."

    def start(self, cluster: ClusterOptions = CLUSTER) -> None:
        """Turn on float64 and the compilation cache, and choose the device."""
        jax.config.update("jax_enable_x64", True)
        _use_compilation_cache()
        if self.device == "cpu":
            jax.config.update("jax_platforms", "cpu")
        if cluster.joined:
            cluster.join()
        if self.device == "gpu" and jax.default_backend() != "gpu":
            raise ValueError(
                "--device gpu was asked for, and JAX finds no GPU: for NVIDIA, install randfield's cuda or cuda12 extra"
            )
        if self.device == "auto" and jax.default_backend() == "cpu" and jax.process_index() == 0:
            note("note: no GPU found, so running on the CPU")


RUN = RunOptions()


def _cache_folder() -> Path | None:
    """The user's folder for compiled programs, if it can be written."""
    from platformdirs import user_cache_path

    try:
        folder = Path(os.environ.get("JAX_COMPILATION_CACHE_DIR") or user_cache_path("randfield") / "jax")
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):
        return None
    return folder


def _use_compilation_cache() -> None:
    if folder := _cache_folder():
        jax.config.update("jax_compilation_cache_dir", str(folder))
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
    else:
        jax.config.update("jax_enable_compilation_cache", False)


def starting_quickly(started: float) -> AbstractContextManager:
    """Keep traces beside the compiled programs. Joined processes do without, since theirs must be identical."""
    return nullcontext() if given("distributed", "coordinator") else quick_start(_cache_folder(), started)
