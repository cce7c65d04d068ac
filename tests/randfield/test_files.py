import resource
import signal
from pathlib import Path

import jax
import netCDF4
import numpy as np
import pytest
import xarray

import randfield as rf
from randfield.storing.staging import staged_together

FORMAT_1 = Path(__file__).parent / "data" / "format_1.nc"


def test_a_file_of_format_1_opens_whole_and_its_seed_still_gives_its_field():
    field = rf.read_field(FORMAT_1)
    assert field.grid == rf.Grid((4, 1, 3), (2, 1, 0.5)) and field.origin == (0, 0, 10)
    assert field.attributes["material"] == "olivine" and field.profiles["density"].tolist() == [3.0, 3.1, 3.2]
    assert field.values[3, 0, 2].tolist() == [0.6481847763061523, -1.2110230922698975, -0.22974233329296112]
    model = rf.VonKarman(**{name: field.attributes[name] for name in ("xi", "eta", "k", "D")})
    np.testing.assert_allclose(
        rf.sample(model, field.grid, jax.random.key(field.attributes["seed"])), field.values, atol=1e-5
    )


def test_a_newer_format_is_refused(tmp_path):
    rf.write_field(tmp_path / "new.nc", rf.read_field(FORMAT_1))
    with netCDF4.Dataset(tmp_path / "new.nc", "a") as dataset:
        dataset.format_version = 3
    with pytest.raises(ValueError, match=r"new.nc: its format_version is 3.*upgrade"):
        rf.read_field(tmp_path / "new.nc")


def test_a_thinned_and_transposed_copy_in_zarr_has_its_own_grid(tmp_path):
    with xarray.open_dataset(FORMAT_1) as dataset:
        dataset.isel(x=slice(1, None, 2)).transpose("z", ...).to_zarr(tmp_path / "cut.zarr", consolidated=False)
    field = rf.read_field(tmp_path / "cut.zarr")
    assert field.grid.spacing == (4, 1, 0.5) and field.origin == (2, 0, 10)
    np.testing.assert_array_equal(field.values, rf.read_field(FORMAT_1).values[1::2])


@pytest.mark.parametrize(("stored", "read"), [((5,), (1, 1, 5)), ((4, 5), (4, 1, 5)), ((2, 4, 5, 3), (2, 4, 5, 3))])
def test_a_bare_array_needs_a_spacing(tmp_path, stored, read):
    np.save(tmp_path / "a.npy", np.ones(stored))
    assert rf.read_field(tmp_path / "a.npy", 2.0).values.shape == read
    with pytest.raises(ValueError, match="`spacing`"):
        rf.read_field(tmp_path / "a.npy")


def test_a_damaged_file_is_named(tmp_path):
    (tmp_path / "cut.nc").write_bytes(FORMAT_1.read_bytes()[:2000])
    with pytest.raises(OSError, match=r"cut\.nc"):
        rf.read_field(tmp_path / "cut.nc")


def test_a_full_disk_leaves_the_earlier_file_whole(tmp_path):
    path = tmp_path / "field.nc"
    path.write_bytes(FORMAT_1.read_bytes())
    limits, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, limits[1]))
    try:
        with pytest.raises(OSError, match="disk full"):
            rf.write_field(path, rf.Field(np.ones((64, 64, 64)), rf.Grid((64, 64, 64))), force=True)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    assert list(tmp_path.iterdir()) == [path] and path.read_bytes() == FORMAT_1.read_bytes()


def test_an_interrupted_result_replaces_none_of_its_files(tmp_path):
    (tmp_path / "a").write_text("old")
    with pytest.raises(KeyboardInterrupt), staged_together(tmp_path, ["a", "b"], force=True) as files:
        files["a"].write_text("new")
        raise KeyboardInterrupt
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a", "old")]


def test_an_array_that_could_be_axes_or_a_scalar_is_asked_about(tmp_path):
    np.save(tmp_path / "a.npy", np.arange(48.0).reshape(4, 4, 3))
    with pytest.raises(ValueError, match="components"):
        rf.read_field(tmp_path / "a.npy", 1.0)
    shapes = [rf.read_field(tmp_path / "a.npy", 1.0, components=count).values.shape for count in (1, 3)]
    assert shapes == [(4, 4, 3), (4, 1, 4, 3)]
