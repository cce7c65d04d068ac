"""Exports, read back by readers that follow each format's description."""

import json
import xml.etree.ElementTree as xml
from pathlib import Path

import numpy as np
import pytest
import scipy.io

import effective_media as em
import randfield as rf

GRID = rf.Grid((2, 3, 4), (1.0, 2.0, 0.5))
AXES = np.random.default_rng(0).normal(size=(*GRID.shape, 3)).astype("float32")


def store(values, **attributes):
    rf.write_field("field.nc", rf.Field(values, GRID, attributes, origin=(0.0, 0.0, 10.0)))


def read_tomography(path):
    content = Path(path).read_text()
    lines = content.split("\n")
    assert lines[-1] == "" and all(0 < len(line) < 512 for line in lines[:-1])
    corners, steps, counts, ranges = (np.array(line.split(), float) for line in lines[:4])
    table = np.loadtxt(lines[4:]).reshape(*counts[::-1].astype(int), -1)
    positions = corners[:3] + np.moveaxis(np.indices(table.shape[:3])[::-1], 0, -1) * steps
    np.testing.assert_allclose(table[..., :3], positions)
    np.testing.assert_allclose(positions[-1, -1, -1], corners[3:])
    return table.reshape(-1, table.shape[-1]), ranges


def cell(east, north, up):
    return round(north / 1000), round(east / 2000), round((-up - 10_000) / 500)


def test_specfem_has_the_fast_axis_in_the_same_direction_at_the_same_place(run):
    store(AXES, seed=3)
    assert "ANISOTROPY = .true." in run("export field.nc --material olivine").err
    table, _ = read_tomography("out/tomography_model.xyz")
    for row in table:
        matrix = np.zeros((6, 6))
        matrix[np.triu_indices(6)] = row[3:24]
        north, east, down = AXES[cell(*row[:3])]
        n = np.array([east, north, -down]) / np.linalg.norm([east, north, down])
        modulus = np.einsum("ijkl,i,j,k,l", em.to_rank4(matrix + np.triu(matrix, 1).T), n, n, n, n)
        assert modulus == pytest.approx(320.5e9, rel=1e-5) and row[24] == 3355
    assert json.loads(Path("out/tomography_model.xyz.json").read_text())["seed"] == 3


def test_a_scalar_field_perturbs_the_speeds(run):
    store(0.03 * AXES[..., 0])
    run("export field.nc --format specfem-isotropic --material olivine --out model.xyz")
    table, ranges = read_tomography("model.xyz")
    factor = np.array([1 + 0.03 * AXES[(*cell(*row[:3]), 0)] for row in table])
    np.testing.assert_allclose(
        table[:, 3:5], np.outer(factor, 1000 * np.sqrt(np.array([237.55333, 79.54]) / 3.355)), rtol=1e-6
    )
    np.testing.assert_allclose(ranges.reshape(3, 2).T, [table[:, 3:].min(axis=0), table[:, 3:].max(axis=0)], rtol=1e-6)


def test_openswpc_finds_everything_by_position(run):
    summary = run.json("simulate --std 0.03 --periodic --shape 30 9 20 --spacing 1 --length 1 --out .")
    assert summary["realisation"]["std"] == pytest.approx(0.03, rel=0.2)
    run("export field.nc --format openswpc")
    with scipy.io.netcdf_file("out/random_medium.nc", mmap=False) as file:
        assert file.version_byte == 1 and list(file.dimensions.items()) == [("x", 30), ("y", 9), ("z", 20)]
        assert list(file.variables) == ["x", "y", "z", "random media"]
        assert all(variable.typecode() == "f" for variable in file.variables.values())
        np.testing.assert_array_equal(file.variables["random media"][:], rf.read_field("field.nc").values.T)


def test_vtk_holds_the_axes_with_x_fastest(run):
    store(AXES, material='<"rock">')
    run("export field.nc --format vtk")
    head, _, tail = Path("out/field.vti").read_bytes().partition(b'encoding="raw">_')
    image = xml.fromstring(head + b"/></VTKFile>")[0]
    assert image.attrib == {"WholeExtent": "0 1 0 2 0 3", "Origin": "0.0 0.0 10.0", "Spacing": "1.0 2.0 0.5"}
    vectors = np.frombuffer(tail[8 : 8 + int.from_bytes(tail[:8], "little")], "<f4").reshape(4, 3, 2, 3)
    np.testing.assert_array_equal(vectors.swapaxes(0, 2), AXES)


def test_anisotropy_survives_msat_text_and_serves_as_a_material(run):
    turned = em.material("olivine").rotate(em.rotation([1, 2, 3], 40.0))
    em.write_msat("rock.txt", turned, "in MPa\n1 1 0")
    assert np.loadtxt("rock.txt", comments="%").shape == (22, 3)
    np.testing.assert_allclose(em.read_stiffness("rock.txt", frame="nwu"), turned, atol=1e-8)
    run("export --format msat --material rock.txt --xi 3 --method voigt")
    np.testing.assert_allclose(run.json("info out/stiffness.txt")["matrix"][0][0], 249.4389816)


def test_what_cannot_be_exported_says_why(run):
    store(AXES)
    assert "scalar field" in run.error("export field.nc --format openswpc")
    np.savetxt("no_density.txt", np.asarray(em.material("olivine")))
    assert "--density" in run.error("export field.nc --material no_density.txt")
    assert not list(Path("out").iterdir())


@pytest.mark.parametrize("shape", [(5, 1, 4), (1, 5, 4)])
def test_a_section_has_openswpcs_two_dimensional_layout(run, shape):
    u = np.linspace(-0.1, 0.1, 20, dtype="float32").reshape(shape)
    rf.write_field("field.nc", rf.Field(u, rf.Grid(shape, (2.0, 2.0, 0.5))))
    said = run("export field.nc --format openswpc").err
    assert "2-D" in said and "dx = 2, dz = 0.5" in said and "1 + 0.8u" in said
    with scipy.io.netcdf_file("out/random_medium.nc", mmap=False) as file:
        assert list(file.dimensions.items()) == [("x", 5), ("z", 4)] and list(file.variables)[2] == "random media"
        np.testing.assert_array_equal(file.variables["random media"][:], u.reshape(5, 4).T)


def test_msat_gets_the_fast_axis_in_its_own_north_west_up_axes(tmp_path):
    # Plunging 40° toward azimuth 30°.
    turned = em.material("olivine").rotate(em.rotation([0, 1, 0], 50.0)).rotate(em.rotation([0, 0, 1], 30.0))
    em.write_msat(tmp_path / "rock.txt", turned)
    north, east, down = np.asarray(em.direction(50.0, 30.0))
    with pytest.warns(em.Assumed, match="north, west and up"):
        as_written = em.read_stiffness(tmp_path / "rock.txt")
    n = np.array([north, -east, -down])
    assert np.einsum("ijkl,i,j,k,l", as_written.rank4, n, n, n, n) == pytest.approx(320.5)


def test_msat_writes_the_medium_that_the_flags_describe(run):
    run("export --format msat --material olivine --xi 3 --eta 5")
    expected = em.self_consistent(em.RandomMedium(em.material("olivine"), rf.VonKarman(xi=3.0, eta=5.0, k=1.0, D=3.2)))
    np.testing.assert_allclose(em.read_stiffness("out/stiffness.txt"), expected.matrix, atol=1e-8)
    assert "self_consistent" in run("export --format msat --xi 3 --method born --force").out


def test_an_origin_moves_the_box(run):
    store(AXES)
    run("export field.nc --origin 512.5 4100")
    table, _ = read_tomography("out/tomography_model.xyz")
    np.testing.assert_array_equal(table[:, :2].min(axis=0), [512_500, 4_100_000])
    assert "not in metres" in run.error("export field.nc --origin 512500 4100000 --force")


def test_gaps_and_zero_axes_and_a_uniform_result_are_refused_or_said(run):
    s = AXES.copy()
    s[1, 2, 0] = np.nan
    store(s)
    for command in ("export field.nc", "homogenize field.nc"):
        assert "1 of its 24 cells, the first at index (1, 2, 0)" in run.error(command)
    assert "NaN" in run("export field.nc --format vtk").err
    rf.write_field("zero.nc", rf.Field(np.nan_to_num(s), GRID))
    said = run("export zero.nc --format specfem-isotropic").err
    assert "taken as vertical" in said and "is uniform" in said
