"""A 3-D model must give long waves the tensor of its Earth model."""

import jax
import numpy as np
import pytest

import effective_media as em
import randfield as rf
import solvers

KEY = jax.random.key(0)
# PREM at 28 km, whose ratios no fabric of peridotite gives.
LID = em.EarthModel(np.array([0.0, 100]), *np.array([[3.380, 8.018, 8.188, 4.397, 4.609, 0.902]] * 2).T)


@pytest.fixture(scope="module")
def prem():
    return solvers.fit_earth_model(em.read_earth_model("prem"), fixed={"eta": 5.0})


@pytest.mark.parametrize("std", [None, 0.08])
def test_the_exact_tensor_of_the_cells_is_the_earth_models(std):
    profile, grid = solvers.fit_earth_model(LID, fixed={"eta": 3.0}), rf.Grid((36, 36, 36), (0.6, 0.6, 0.2))
    volume = solvers.simulate_earth(profile, grid, KEY, k=1.0, D=3.2, std=std, periodic=True)
    exact = solvers.homogenize(volume.stiffness(), spacing=grid.spacing).stiffness
    found, waves = np.asarray(em.hexagonal_part(exact, [0, 0, 1]).tensor.constants), volume.long_waves()
    sampling_error = np.mean(waves.realisation.constants - waves.expected.constants, axis=0)
    np.testing.assert_allclose(found - sampling_error, LID.tensor().constants[0], rtol=1e-3)


@pytest.mark.parametrize("std", [None, 0.03])
def test_prem_is_expected_at_every_depth_and_its_crust_has_no_fabric(prem, std):
    volume = solvers.simulate_earth(prem, rf.Grid((12, 1, 9), 28.0), KEY, k=0.02, D=3.2, std=std)
    waves, target = volume.long_waves(), prem.model.at(28.0 * np.arange(9)).tensor()
    np.testing.assert_allclose(waves.expected.constants, target.constants, rtol=1e-9)
    assert waves.expected.p_anisotropy[1] == pytest.approx(0.0212, abs=1e-4)
    assert waves.uniform_share[1] == (pytest.approx(1, abs=0.05) if std else pytest.approx(0.6, abs=0.1))
    surface_vp = np.sqrt(volume.stiffness()[:, 0, 0, 2, 2] / 2.6)
    np.testing.assert_allclose(
        surface_vp, 5.8 * (1 + volume.field.values[:, 0, 0]) if std else 5.8, rtol=2e-3 if std else 1e-9
    )


def test_a_profile_says_what_its_depth_average_hides(prem):
    assert prem.poor_fit and not prem.mean.poor_fit
    assert any("trend of p_anisotropy" in remark for remark in prem.summary()["notes"])


def test_another_eta_than_the_fits_is_said_and_a_missing_length_is_asked_for(prem):
    with pytest.warns(UserWarning, match="fitted at eta = 5"):
        solvers.simulate_earth(prem, rf.Grid((12, 1, 9), 28.0), KEY, eta=1.0, k=0.02, D=3.2)
    with pytest.raises(ValueError, match="give `k`"):
        solvers.simulate_earth(prem, rf.Grid((12, 1, 9)), KEY, D=3.2)
