"""One field over several devices, and programs lowered for a GPU."""

import math
import re
from dataclasses import replace
from types import SimpleNamespace

import jax
import numpy as np
import pytest

import effective_media as em
import randfield as rf
import solvers
from randfield.devices.slabs import slab_sharding
from solvers.full_field import lanczos
from solvers.full_field.equilibrium import Cells, Setup

MODEL, KEY, ROCK = rf.VonKarman(xi=2.0, eta=0.7, k=0.6, D=3.3), jax.random.key(0), em.material()


def mesh(count):
    return rf.device_mesh(jax.devices("cpu")[:count])


@pytest.mark.filterwarnings("ignore::randfield.SmallBoxWarning")
@pytest.mark.parametrize(
    ("shape", "periodic", "counts"), [((12, 9, 6), True, (2, 4)), ((60, 5, 4), False, (4,)), ((8, 1, 10), False, (2,))]
)
def test_one_seed_gives_one_field_on_any_number_of_devices(shape, periodic, counts):
    whole = rf.sample(MODEL, rf.Grid(shape), KEY, periodic)
    for count in counts:
        sharded = rf.sample(MODEL, rf.Grid(shape), KEY, periodic, mesh=mesh(count))
        assert [shard.data.shape[0] for shard in sharded.addressable_shards] == [shape[0] // count] * count
        np.testing.assert_allclose(sharded, whole, atol=1e-6)


def test_a_sharded_field_gives_the_same_tensor_and_survives_zarr(tmp_path):
    s = np.random.default_rng(0).normal(size=(12, 9, 6, 3))
    field = rf.Field(jax.device_put(s, slab_sharding(mesh(4))), rf.Grid(s.shape[:3], 2.0), {"seed": 3})
    for force in (False, True):
        rf.write_field(tmp_path / "field.zarr", field, force=force)
    stored = rf.read_field(tmp_path / "field.zarr", mesh=mesh(2))
    assert stored.attributes["seed"] == 3 and stored.grid == field.grid and len(list(tmp_path.iterdir())) == 1
    expected = solvers.homogenize(ROCK, s).stiffness
    for values in (field.values, stored.values):
        np.testing.assert_allclose(solvers.homogenize(ROCK, values).stiffness, expected, atol=1e-8)


@pytest.mark.parametrize("task", ["sample", "homogenize"])
@pytest.mark.slow
def test_no_device_gathers_the_field_and_memory_falls_with_their_number(task):
    grid, memory = rf.Grid((256, 256, 256)), []
    for devices in (mesh(2), mesh(4)):
        if task == "sample":
            lowered = jax.jit(lambda key, m=devices: rf.sample_scalar(MODEL, grid, key, mesh=m)).lower(KEY)
        else:
            s = jax.ShapeDtypeStruct((*grid.shape, 3), "float32", sharding=slab_sharding(devices))
            lowered = jax.jit(lambda s, m=devices: solvers.homogenize(ROCK, s, mesh=m, throw=False)).lower(s)
        program = lowered.compile()
        gathered = re.findall(r"\[([\d,]+)\]\S* all-gather", program.as_text())
        assert "all-to-all" in program.as_text()
        assert all(math.prod(map(int, shape.split(","))) < grid.size / 16 for shape in gathered)
        sizes = program.memory_analysis()
        memory.append(sizes.temp_size_in_bytes + sizes.argument_size_in_bytes + sizes.output_size_in_bytes)
    assert memory[1] < 0.6 * memory[0]


def test_a_shape_that_cannot_be_shared_is_refused():
    with pytest.raises(ValueError, match="multiple of 4"):
        rf.sample(MODEL, rf.Grid((6, 8, 8)), KEY, mesh=mesh(4))


@pytest.mark.filterwarnings("error")
def test_cpu_processes_are_warned_of_settings_that_can_hang_them(monkeypatch):
    monkeypatch.setattr(jax, "__version_info__", (0, 12, 1))
    assert mesh(2).size == 2
    with pytest.raises(UserWarning, match="JAX_TRACEBACK_IN_LOCATIONS_LIMIT=0"):
        rf.device_mesh([SimpleNamespace(platform="cpu", process_index=index) for index in (0, 1)])


def misfit(model):
    field = solvers.FieldData(np.random.default_rng(0).normal(size=(8, 8, 8, 3)), rf.Grid((8, 8, 8)))
    values = {name: getattr(model, name) for name in ("xi", "eta", "k", "D")}
    return sum((data.residuals(values) ** 2).sum() for data in (field, ANISOTROPY))


def wave_steps(model):
    setup = Setup(rf.Grid((8, 8, 8)), 0, np.dtype(float), None, False)
    chain = lanczos.plane_wave(setup, np.array([1, 0, 0]), np.array([0.0, 1, 0]))
    return lanczos.advance(setup, Cells(ROCK.constants, model.xi * np.ones((8, 8, 8, 3))), chain)


TILTED = rf.Triaxial.from_angles(lengths=(9, 5, 2), dip=30, D=3.2)
ANISOTROPY = solvers.SeismicData([em.Observation("s_anisotropy", 0.04, 0.005)])
PROGRAMS = {
    "sample": lambda model: rf.sample(model, rf.Grid((70, 16, 16)), KEY),
    "born": lambda model: em.born(em.RandomMedium(ROCK, model), throw=False),
    "scattering": lambda model: em.scattering(em.RandomMedium(ROCK, model), [0.1, 1.0], [1, 0, 1]),
    "self-consistent scattering": lambda model: em.scattering(
        em.RandomMedium(ROCK, model), 0.1, [1, 0, 1], method="self_consistent"
    ),
    "triaxial": lambda model: em.self_consistent(
        em.RandomMedium(ROCK, rf.Triaxial(covariance=model.covariance, metric=model.metric, D=3.2)), throw=False
    ),
    "tilted field": lambda model: rf.sample(TILTED, rf.Grid((8, 8, 8)), jax.random.key(model.xi.astype(int))),
    "points": lambda model: rf.sample_at(model, np.ones((5, 3)), KEY),
    "conditional": lambda model: rf.sample_conditional(
        MODEL, rf.Grid((6, 6, 6)), jax.random.key(model.xi.astype(int)), [[1, 2, 2.5]], [[1.0, 0, 0]], 0.1
    ),
    "mean wave": wave_steps,
    "splitting": lambda model: em.splitting_covariance(em.RandomMedium(ROCK, model), [0.0, 9.0]),
    "splitting map": lambda model: em.splitting_map(ROCK, model.xi * np.ones((4, 4, 4, 3)), 1.0, footprint=2.0),
    "dispersion": lambda model: em.dispersion_kernels(replace(em.prem(), vsv=model.xi * em.prem().vsv), 30.0).group,
    "homogenize": lambda model: solvers.homogenize(ROCK, model.xi * np.ones((8, 8, 8, 3)), throw=False),
    "waves": lambda model: em.rayleigh_wave(em.voigt(em.RandomMedium(ROCK, model)), throw=False).speed,
    "gradient of a fit": jax.grad(misfit),
}


@pytest.mark.parametrize("name", PROGRAMS)
def test_it_lowers_for_cuda_with_no_host_callback_and_at_full_precision(name):
    leaves, structure = jax.tree.flatten(MODEL)
    program = jax.jit(lambda leaves: jax.tree.leaves(PROGRAMS[name](jax.tree.unflatten(structure, leaves))))
    text = jax.export.export(program, platforms=["cuda"])(leaves).mlir_module()
    assert "callback" not in " ".join(re.findall(r"custom_call @(\w+)", text))
    assert all("HIGHEST" in line for line in text.splitlines() if "stablehlo.dot_general" in line)
