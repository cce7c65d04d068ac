import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import effective_media as em

OLIVINE, CRYSTAL = em.material("olivine"), em.material("olivine_crystal")
angles = st.floats(0, 360)
directions = st.builds(em.direction, st.floats(0, 180), angles)
turns = st.builds(em.rotation, directions, angles)


@given(turns, st.integers(0, 1000))
def test_all_notations_give_the_same_energy(turn, seed):
    tensor = CRYSTAL.rotate(turn)
    e = np.random.default_rng(seed).normal(size=6)
    strain = np.array([[e[0], e[5], e[4]], [e[5], e[1], e[3]], [e[4], e[3], e[2]]])
    energy = np.einsum("ij,ijkl,kl", strain, tensor.rank4, strain)
    for matrix, shear in ((tensor.matrix, 2), (tensor.mandel, np.sqrt(2))):
        vector = e * [1, 1, 1, shear, shear, shear]
        assert vector @ np.asarray(matrix) @ vector == pytest.approx(energy)
    np.testing.assert_allclose(em.from_rank4(tensor.rank4), em.from_mandel(tensor.mandel), atol=1e-12)


@given(turns)
def test_rotation_follows_the_tensor_rule(turn):
    expected = np.einsum("ia,jb,kc,ld,abcd->ijkl", turn, turn, turn, turn, CRYSTAL.rank4)
    np.testing.assert_allclose(CRYSTAL.rotate(turn).rank4, expected, atol=1e-11)


@given(angles)
def test_a_hexagonal_tensor_is_unchanged_by_a_turn_about_its_axis(angle):
    np.testing.assert_allclose(OLIVINE.rotate(em.rotation([0, 0, 1], angle)).matrix, OLIVINE.matrix, atol=1e-11)


def test_rotation_is_active():
    # Tilt the fast axis 40° toward north, then swing it 30° toward east.
    turned = OLIVINE.rotate(em.rotation([0, 0, 1], 30.0) @ em.rotation([0, 1, 0], 40.0))
    a, b = np.radians([40, 30])
    fast = np.array([np.sin(a) * np.cos(b), np.sin(a) * np.sin(b), np.cos(a)])
    np.testing.assert_allclose(em.direction(40.0, 30.0), fast)
    assert np.einsum("ijkl,i,j,k,l", turned.rank4, fast, fast, fast, fast) == pytest.approx(320.5)


@given(turns, st.sampled_from([1e-2, 1.0, 1e9]), st.sampled_from([1.0, 1e-6]))
def test_the_axis_is_found_at_any_orientation_in_any_units(turn, unit, strength):
    isotropic = em.isotropic_part(OLIVINE).constants
    rock = em.Hexagonal.from_constants(unit * (isotropic + strength * (OLIVINE.constants - isotropic)))
    part = em.hexagonal_part(rock.rotate(turn))
    assert np.linalg.norm(np.cross(part.axis, turn[:, 2])) < 1e-7
    assert part.dropped < 1e-7
    np.testing.assert_allclose(part.tensor.constants, rock.constants, rtol=1e-10)


def test_olivine_is_the_crystal_averaged_about_its_a_axis():
    spun = np.mean([CRYSTAL.rotate(em.rotation([1, 0, 0], angle)).matrix for angle in range(0, 360, 45)], axis=0)
    np.testing.assert_allclose(OLIVINE.rotate(em.rotation([0, 1, 0], 90.0)).matrix, spun, atol=1e-11)
    part = em.hexagonal_part(CRYSTAL)
    np.testing.assert_allclose(part.axis, [1, 0, 0], atol=1e-9)
    np.testing.assert_allclose(part.tensor.constants, [212.45, 320.5, 69.85, 77.85, 66.55])
    anisotropy = np.linalg.norm(CRYSTAL.mandel - em.isotropic_part(CRYSTAL).mandel)
    assert part.dropped == pytest.approx(np.linalg.norm(CRYSTAL.mandel - em.to_mandel(spun)) / anisotropy)


def test_an_isotropic_tensor_has_a_hexagonal_part():
    part = em.hexagonal_part(em.isotropic_part(CRYSTAL))
    assert part.dropped == 0 and pytest.approx(237.5533333) == part.tensor.A


def test_harmonics_give_the_p_modulus_as_legendre_polynomials():
    h, x = em.harmonics(OLIVINE), 0.6
    n = np.array([0.8, 0, x])
    expected = np.polynomial.legendre.legval(x, [3 * h.H0, 0, -12 * h.H2, 0, 8 * h.H4])
    assert np.einsum("ijkl,i,j,k,l", OLIVINE.rank4, n, n, n, n) == pytest.approx(expected)
    np.testing.assert_allclose(h.tensor().constants, OLIVINE.constants)
    np.testing.assert_allclose(h._replace(H4=0, H2=0, h2=0).tensor().constants, em.isotropic_part(OLIVINE).constants)


@given(turns, st.floats(0.1, 5), st.sampled_from([0, 1, 2.5]))
def test_the_local_stiffness_is_the_turned_and_scaled_rock(turn, length, n):
    found = em.stiffness_field(OLIVINE, length * turn[:, 2], n)
    np.testing.assert_allclose(found, length**n * OLIVINE.rotate(turn).matrix, atol=1e-9)


def test_a_zero_vector_gives_a_vertical_axis():
    np.testing.assert_allclose(em.stiffness_field(OLIVINE, np.zeros((2, 3)))[1], OLIVINE.matrix, atol=1e-12)


def test_four_times_the_density_halves_each_speed():
    light, heavy = (em.Hexagonal.from_constants(OLIVINE.constants, density).summary() for density in (1.0, 4.0))
    for name, modulus in {"vph": "A", "vpv": "C", "vsh": "N", "vsv": "L"}.items():
        assert light[name] == pytest.approx(2 * heavy[name]) == pytest.approx(np.sqrt(light[modulus]))


def test_thomsens_parameters_of_an_elliptical_medium():
    A, C, L = 240.0, 200.0, 60.0
    rock = em.Hexagonal(A=A, C=C, F=np.sqrt((A - L) * (C - L)) - L, L=L, N=72.0)
    assert [rock.thomsen_epsilon, rock.thomsen_delta, rock.thomsen_gamma] == pytest.approx([0.1, 0.1, 0.1])


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: em.Hexagonal(A=100, C=100, F=95, L=30, N=30), "not positive definite"),
        (lambda: em.Hexagonal(A=100, C=100, F=30, L=-1, N=30), "L = -1"),
        (lambda: em.Stiffness(np.eye(6) + np.eye(6, k=1), 3), "C12 = 1 but C21 = 0"),
        (lambda: em.Stiffness(-np.eye(6), 3), "not positive definite"),
        (lambda: em.Stiffness(np.eye(5), 3), "6×6"),
        (lambda: em.Stiffness(np.eye(6), 0), "density = 0"),
        (lambda: em.Hexagonal.isotropic(100, 50).vph, "need a density"),
        (lambda: CRYSTAL.rotate(2 * np.eye(3)), "not an orthogonal"),
        (lambda: em.material("basalt"), "peridotite"),
        (lambda: em.stiffness_field(OLIVINE, [1, 0, 0], n=-1), "n = -1"),
    ],
)
def test_bad_input_names_its_cause(build, message):
    with pytest.raises(ValueError, match=message):
        build()
