import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import effective_media as em

OLIVINE, CRYSTAL = em.material("olivine"), em.material("olivine_crystal")
ISOTROPIC = em.isotropic_part(OLIVINE)
RAYS = np.vstack([np.eye(3), [[1, 1, 0], [1, -1, 1], [0, 1, -1]], np.random.default_rng(0).normal(size=(47, 3))])
RAYS /= np.linalg.norm(RAYS, axis=1, keepdims=True)


@given(
    st.integers(0, 1000),
    st.sampled_from([0, 1e-13, 1e-9, 1e-5, 1, 300]),
    st.sampled_from([ISOTROPIC, em.Hexagonal.isotropic(1e-3, 80.0, 3.0)]),
)
def test_speeds_and_motions_solve_the_christoffel_problem_however_close_the_speeds(seed, anisotropy, base):
    root = np.random.default_rng(seed).normal(size=(6, 6))
    tensor = em.Stiffness(base.matrix + anisotropy * root @ root.T, 3.0)
    christoffel = np.einsum("ijkl,qj,ql->qik", tensor.rank4, RAYS, RAYS) / 3
    waves = em.body_waves(tensor, 7 * RAYS)
    np.testing.assert_allclose(waves.speeds, np.sqrt(np.linalg.eigvalsh(christoffel))[:, ::-1], rtol=1e-12)
    rebuilt = np.einsum("qwi,qw,qwk->qik", waves.polarizations, waves.speeds**2, waves.polarizations)
    np.testing.assert_allclose(rebuilt, christoffel, atol=1e-12 * christoffel.max())


def test_equal_p_and_s_speeds_are_no_trouble():
    for rock in (
        em.Hexagonal(A=200, C=80, F=20, L=80, N=60, density=1.0),
        em.Stiffness(np.diag([80.0, 90, 80, 80, 50, 70]), 1.0),
    ):
        expected = np.sqrt(np.sort(np.diag(rock.matrix)[2:5])[::-1])
        np.testing.assert_allclose(em.body_waves(rock, [0, 0, 1]).speeds, expected, rtol=1e-12)


def test_group_velocity_is_the_gradient_of_frequency():
    medium = em.initial_stress(CRYSTAL, [3.0, -1, 0, 2, 0, 1])
    frequency = [
        em.body_waves(medium, k).speeds * np.linalg.norm(k, axis=1)[:, None]
        for k in (RAYS[9] + 1e-6 * np.eye(3), RAYS[9] - 1e-6 * np.eye(3))
    ]
    np.testing.assert_allclose(em.body_waves(medium, RAYS[9]).group, (frequency[0] - frequency[1]).T / 2e-6, atol=1e-7)


def test_sh_and_sv_are_followed_through_their_crossing():
    rock, angle = em.Hexagonal(A=240, C=210, F=60, L=70, N=80, density=3.3), np.linspace(0, 90, 50)
    waves = em.body_waves(rock, em.direction(angle, 25.0))
    assert (waves.sh > waves.sv).any() and (waves.sh < waves.sv).any()
    np.testing.assert_allclose(3.3 * waves.sh**2, 70 + 10 * np.sin(np.radians(angle)) ** 2)


def test_four_times_the_density_halves_each_speed():
    np.testing.assert_allclose(
        em.body_waves(CRYSTAL.with_density(4 * 3.355), RAYS).speeds, em.body_waves(CRYSTAL, RAYS).speeds / 2
    )


@pytest.mark.slow
def test_gradients_are_right_for_isotropy_and_on_the_axis(check_gradient):
    def observe(p):
        waves = em.body_waves(em.Hexagonal(*p), em.direction(np.array([0.0, 40, 90]), 20.0))
        return jnp.concatenate([waves.speeds.ravel(), waves.sh, waves.sv, waves.group[:, 0].ravel()])

    check_gradient(observe, [[*ISOTROPIC.constants, 3.3], [*OLIVINE.constants, 3.3]], rtol=1e-5, step=1e-6)


def test_polarisations_have_gradients_too(check_gradient):
    check_gradient(lambda n: em.body_waves(CRYSTAL, n).polarizations, RAYS[8], modes=[jax.jacrev])


def test_splitting_of_a_vertical_wave_points_along_a_horizontal_fast_axis():
    split = em.splitting(OLIVINE.rotate(em.rotation([0, 0, 1], 35.0) @ em.rotation([0, 1, 0], 90.0)), [0, 0, -1], 100.0)
    assert [split.azimuth, split.angle, split.delay] == pytest.approx(
        [35, 145, float(100 / OLIVINE.vsh - 100 / OLIVINE.vsv)]
    )


def test_float32_speeds():
    expected = em.body_waves(OLIVINE, RAYS).speeds
    with jax.enable_x64(False):
        np.testing.assert_allclose(em.body_waves(em.material("olivine"), RAYS.copy()).speeds, expected, rtol=1e-5)


def test_a_zero_direction_and_an_unstable_medium_are_refused():
    with pytest.raises(ValueError, match="length of directions"):
        em.body_waves(CRYSTAL, [0, 0, 0])
    with pytest.raises(ValueError, match="unstable"):
        em.body_waves(em.initial_stress(CRYSTAL, [-400.0, 0, 0, 0, 0, 0]), [1, 0, 0])


@pytest.mark.parametrize("delay", [0.0123, 0.04, 0.15])
def test_a_split_pulse_is_two_wavelets_and_its_spectrum_gives_the_delay(delay):
    time = np.arange(500) * 0.001 - 0.1
    source = em.ricker(time, 25.0)
    motion = np.asarray(em.split_waveform(source, 0.001, delay, 30.0, 90.0))
    np.testing.assert_allclose(motion @ [np.sqrt(3) / 2, 0.5], source / 2, atol=1e-9)
    np.testing.assert_allclose(
        motion @ [-0.5, np.sqrt(3) / 2], np.sqrt(3) / 2 * em.ricker(time - delay, 25.0), atol=1e-9
    )
    for component in motion.T:
        assert em.interference_delay(3 * component, source, 0.001) == pytest.approx(delay, rel=1e-6)
