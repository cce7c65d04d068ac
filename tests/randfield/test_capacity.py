from types import SimpleNamespace

import jax
import pytest

import randfield as rf
from randfield.devices import capacity


@pytest.mark.parametrize(
    ("line", "file"),
    [
        ("0::/slurm/job/step", "slurm/job/memory.max"),
        ("4:memory:/slurm/job/step", "memory/slurm/job/memory.limit_in_bytes"),
    ],
)
def test_the_limit_of_a_parent_control_group_counts(tmp_path, line, file):
    for name, text in (
        ("proc/self/cgroup", line),
        (f"sys/fs/cgroup/{file}", "1000"),
        ("sys/fs/cgroup/memory.max", "max"),
    ):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert capacity.memory_limit(root=tmp_path) == 1000


def test_work_on_the_host_is_not_held_to_a_gpus_memory(monkeypatch):
    monkeypatch.setattr(jax, "local_devices", lambda: [SimpleNamespace(memory_stats=lambda: {"bytes_limit": 2**28})])
    capacity.require_memory(2**29, "reading", host=True)
    with pytest.raises(ValueError, match="GiB"):
        capacity.require_memory(2**29, "drawing")


def test_an_fft_that_a_gpu_may_scale_wrongly_is_refused(monkeypatch):
    monkeypatch.setattr(jax, "default_backend", lambda: "gpu")
    with pytest.raises(ValueError, match="more devices"):
        rf.sample_scalar(rf.VonKarman(k=1.0, D=3.5), rf.Grid((1025, 1025, 1025)), jax.random.key(0))
