import jax
import jax.numpy as jnp
import numpy as np
import pytest

import effective_media as em
from effective_media.prestress import finite_strain, third_order

ROCK = em.Hexagonal.isotropic(130.0, 75.0, 3.3)
STRESS = np.array([[1.0, 0.4, -0.2], [0.4, -0.5, 0.3], [-0.2, 0.3, 0.1]])
DEVIATOR = STRESS - 0.2 * np.eye(3)
RAYS = np.random.default_rng(0).normal(size=(20, 3))
RAYS /= np.linalg.norm(RAYS, axis=1, keepdims=True)
STEEL = em.material("steel").with_density(7.8)


def moduli(medium, ray):
    """ϱv² of the waves polarised along x, y and z."""
    waves = em.body_waves(medium, ray)
    return np.asarray(medium.density * waves.speeds**2 @ waves.polarizations**2)


def test_dahlens_tensor_gives_his_christoffel_matrix():
    change = np.einsum("ijkl,j,k->il", em.dahlen_tensor(ROCK, STRESS) - ROCK.rank4, RAYS[0], RAYS[0])
    np.testing.assert_allclose(change, (RAYS[0] @ DEVIATOR @ RAYS[0] * np.eye(3) - DEVIATOR) / 2, atol=1e-12)


@pytest.mark.parametrize("order", [1, 2])
def test_dahlens_formulas_err_at_the_next_order(order):
    def error(size):
        exact = em.body_waves(em.initial_stress(ROCK, size * STRESS), RAYS).speeds
        return np.abs(em.perturbed_speeds(ROCK, size * STRESS, RAYS, order) - exact).max(axis=0)

    np.testing.assert_allclose(error(0.4) / error(0.2), 2 ** (order + 1), rtol=0.02)


def test_the_parts_of_the_p_anisotropy_are_harmonic_and_add_up():
    def solid(x, degree):
        return em.p_harmonics(STRESS, x)[2 - degree // 2] * jnp.linalg.norm(x) ** degree

    for degree in (2, 4):
        assert abs(jnp.trace(jax.jit(jax.hessian(solid), static_argnums=1)(RAYS[0], degree))) < 1e-12
    pulled = RAYS @ DEVIATOR
    np.testing.assert_allclose(
        sum(em.p_harmonics(STRESS, RAYS)), (pulled**2).sum(axis=1) - (pulled * RAYS).sum(axis=1) ** 2
    )


def test_summed_squared_speeds_give_the_deviator_exactly():
    speeds = em.body_waves(em.initial_stress(ROCK, 10 * STRESS), RAYS).speeds
    np.testing.assert_allclose(em.stress_from_speeds(3.3, RAYS, speeds), 10 * DEVIATOR, atol=1e-10)
    with pytest.raises(ValueError, match="six or more"):
        em.stress_from_speeds(3.3, RAYS * [1, 1, 0], speeds)


def test_hughes_and_kellys_seven_formulas_are_special_cases():
    lam, mu, l, m, n, _ = third_order.TABLE["steel"]
    load = 0.5 / (3 * lam + 2 * mu)
    pressed, squeezed = STEEL.under(-0.5 * np.eye(3)), STEEL.under([-0.5, 0, 0, 0, 0, 0])
    found = [*moduli(pressed, [1, 0, 0])[:2], *moduli(squeezed, [1, 0, 0])[:2], *moduli(squeezed, [0, 1, 0])[[1, 2, 0]]]
    expected = [
        lam + 2 * mu - load * (10 * mu + 7 * lam + 6 * l + 4 * m),
        mu - load * (3 * (lam + 2 * mu) + 3 * m - n / 2),
        lam + 2 * mu - load * ((mu + lam) / mu * (10 * mu + 4 * lam + 4 * m) + lam + 2 * l),
        mu - load * (4 * (mu + lam) + lam * n / (4 * mu) + m),
        lam + 2 * mu - load * (2 * l - 2 * lam / mu * (2 * mu + lam + m)),
        mu - load * (m - 2 * lam - (mu + lam) * n / (2 * mu)),
        mu - load * (lam + 2 * mu + m + lam * n / (4 * mu)),
    ]
    np.testing.assert_allclose(found, expected, rtol=1e-12)


def test_the_acoustoelastic_tensor_turns_with_the_stress():
    turn = np.asarray(em.rotation([1, 2, 3], 50.0))
    turned = em.body_waves(STEEL.under(turn @ STRESS @ turn.T), RAYS @ turn.T)
    np.testing.assert_allclose(turned.speeds, em.body_waves(STEEL.under(STRESS), RAYS).speeds)


def test_engelhards_table_follows_from_its_own_columns():
    printed = [-2303, -4862, -293, 88, 27, -22, -78, -8]
    found = [1000 * float(em.material(name).birefringence) for name in third_order.TABLE]
    assert found == pytest.approx(printed, abs=1.5)


def test_tectonic_compression_on_overburden_splits_a_vertical_wave():
    granite = em.material("barre_granite_wet")
    weight = em.overburden_stress(granite, 0.002)
    np.testing.assert_allclose(np.diag(weight), -2.66 * 9.81 * 2e-6 * np.array([29.7 / 80.3, 29.7 / 80.3, 1]))
    split = em.splitting(granite.under(em.overburden_stress(granite, 0.002, -1e-5, 30.0)), [0, 0, 1], 1.0)
    assert split.azimuth == pytest.approx(30) and split.delay == pytest.approx(
        -float(granite.delay(-1e-5, 1.0)), rel=2e-3
    )


def test_exchanging_ray_and_motion_tells_stress_from_fabric():
    crystal, stress = em.material("olivine_crystal"), np.diag([0.3, -0.1, 0.05])
    for medium, expected in ((crystal, 0), (em.initial_stress(crystal, stress), 0.4), (STEEL.under(stress), 0.4)):
        speeds = np.sqrt(np.array([moduli(medium, [1, 0, 0])[1], moduli(medium, [0, 1, 0])[0]]) / medium.density)
        assert em.stress_difference(medium.density, *speeds) == pytest.approx(expected, abs=1e-10)


def test_each_notation_gives_the_same_cubic_energy():
    e = STRESS
    i1, i2, i3 = np.trace(e), (np.trace(e) ** 2 - np.trace(e @ e)) / 2, np.linalg.det(e)
    energy = (STEEL.l + 2 * STEEL.m) / 3 * i1**3 - 2 * STEEL.m * i1 * i2 + STEEL.n * i3
    assert STEEL.shear * STEEL.in_notation("truesdell_noll") @ np.array([i1**3, i1 * i2, i3]) == pytest.approx(
        float(energy)
    )
    assert STEEL.in_notation("landau") @ np.array(
        [np.trace(e @ e @ e) / 3, i1 * np.trace(e @ e), i1**3 / 3]
    ) == pytest.approx(float(energy))
    x, y, z = np.linalg.eigvalsh(e)
    cubes = x**3 + y**3 + z**3
    assert STEEL.in_notation("brugger") @ np.array(
        [cubes / 6, (i1 * np.trace(e @ e) - cubes) / 2, i3]
    ) == pytest.approx(float(energy))
    assert em.Murnaghan.from_notation(
        "eulerian", STEEL.lame, STEEL.shear, STEEL.in_notation("eulerian")
    ).l == pytest.approx(-248)


def test_eulerian_and_lagrangian_pressure_derivatives_agree():
    l, m, n = STEEL.in_notation("eulerian")
    eulerian = em.FiniteStrain(STEEL.bulk, STEEL.shear, 18 * l + 4 * m, (3 * m + n) / 2, 7.8)
    state = jax.jacfwd(eulerian.at_pressure)(0.0)
    lagrangian = jax.jacfwd(lambda p: em.body_waves(STEEL.under(-p * np.eye(3)), [0, 0, 1]).speeds)(0.0)
    np.testing.assert_allclose([state.vp, state.vs], lagrangian[:2], rtol=1e-10)


def test_sammis_table_follows_from_its_own_columns():
    printed = [
        [-1.8, -1.0, -0.2, 0.6, 6.3, 10.3, 7.6, 7.7, 11.1, 9.0, -1.5],
        [-2.6, -2.5, -1.6, -3.3, -12.1, -10.2, -5.5, -8.1, -9.6, -8.4, -4.5],
    ]
    found = (
        np.array([[em.material(name).p_coefficient, em.material(name).s_coefficient] for name in finite_strain.TABLE]).T
        / 100
    )
    np.testing.assert_allclose(found[:, :-1], printed, atol=0.06)
    np.testing.assert_allclose(found[:, -1], [-4.96, -9.49], atol=0.006)  # rutile, which is misprinted


def test_speeds_have_the_measured_pressure_derivatives():
    solid = em.material("periclase").with_density(3.58)
    state, slope = jax.jvp(solid.at_pressure, (0.0,), (1.0,))
    np.testing.assert_allclose(
        [slope.vp / state.vp, slope.vs / state.vs, slope.density / 3.58], [0.00862, 0.00665, 1 / 162.2]
    )


def test_large_strain_warns_and_an_impossible_pressure_raises():
    with pytest.warns(UserWarning, match="past 0.1"):
        assert em.material("periclase").at_pressure(150.0).pressure == pytest.approx(150)
    with pytest.raises(em.ConvergenceError, match="no stable state"):
        em.material("periclase").at_pressure(-500.0)


def test_a_self_compressed_layer_gives_its_solid_back():
    solid, depth = em.material("periclase").with_density(3.58), np.linspace(0, 1200, 200)
    state = solid.at_pressure(0 * depth)
    for _ in range(8):
        density, vp, vs = map(np.asarray, (state.density, state.vp, state.vs))
        model = em.EarthModel(depth, density, vp, vp, vs, vs, 1 + 0 * depth)
        state = solid.at_pressure(model.pressure(depth))
    found = em.FiniteStrain.from_earth_model(model, 400, 1100)
    np.testing.assert_allclose(jax.tree.leaves(found), jax.tree.leaves(solid), atol=0.02)
    assert em.read_earth_model("prem").pressure(400.0) == pytest.approx(13.35, abs=0.07)
