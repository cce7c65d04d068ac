import jax
import numpy as np
import pytest

import randfield as rf

KEY = jax.random.key(0)
SECTION = rf.Grid((60, 1, 9), (1.0, 1.0, 2.0))


def ensemble(draw, count):
    return np.asarray(jax.jit(lambda keys: jax.lax.map(draw, keys, batch_size=50))(jax.random.split(KEY, count)))


@pytest.mark.parametrize(
    ("grid", "models"),
    [
        (rf.Grid((5, 3, 4), (1.0, 1.0, 2.0)), [(1.0, 0.1, 3.2), (0.05, 0.5, 3.0), (30.0, 0.03, 3.8)]),
        (rf.Grid((60, 1, 4), (1.0, 1.0, 2.0)), [(2.0, 0.03, 3.5), (0.01, 0.2, 3.0)]),
    ],
)
@pytest.mark.slow
def test_ensembles_have_the_models_covariance_between_all_pairs(grid, models):
    count = 5000
    draw = jax.jit(
        lambda model: jax.lax.map(lambda key: rf.sample_scalar(model, grid, key), jax.random.split(KEY, count)),
        compiler_options={"xla_backend_optimization_level": 2},
    )
    points = np.stack(np.meshgrid(*map(grid.coordinates, range(3)), indexing="ij"), axis=-1).reshape(-1, 3)
    for eta, k, D in models:
        model = rf.VonKarman(eta=eta, k=k, D=D)
        # Whitening by the model magnifies an error at any scale, the smallest included.
        root = np.linalg.cholesky(np.asarray(model.correlation(points[:, None] - points[None])))
        white = np.linalg.solve(root, np.asarray(draw(model)).reshape(count, -1).T)
        error = (white @ white.T / count - np.eye(grid.size)) / np.sqrt((1 + np.eye(grid.size)) / count)
        assert np.abs(error).max() < 5.5
        assert np.mean(white**2) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("shape", [(4, 6, 4), (5, 4, 3), (1, 2, 1)])
def test_every_fourier_mode_has_its_variance(shape):
    grid, model, count = rf.Grid(shape, (1.0, 2.0, 1.0)), rf.VonKarman(k=1.5, D=3.3), 4000
    fields = ensemble(lambda key: rf.sample_scalar(model, grid, key, periodic=True), count)
    power = np.mean(np.abs(np.fft.fftn(fields, axes=(1, 2, 3))) ** 2, axis=0) / grid.size
    expected = np.fft.fftn(rf.implied_covariance(model, grid, periodic=True)).real
    np.testing.assert_allclose(power, expected, rtol=4 * np.sqrt(2 / count))


def test_components_are_independent_and_the_vertical_one_is_scaled():
    model = rf.VonKarman(xi=4.0, k=0.05, D=3.4)
    s = ensemble(lambda key: rf.sample(model, rf.Grid((1, 1, 6)), key), 4000) * np.array([1, 1, 4])
    np.testing.assert_allclose(np.cov(s[:, 0, 0, 2].T), np.eye(3), atol=0.07)


def test_the_scalar_is_the_first_component_at_either_precision():
    model = rf.VonKarman(k=0.05, D=3.4)
    single = rf.sample_scalar(model, SECTION, KEY, dtype="float32")
    assert single.dtype == np.float32
    np.testing.assert_allclose(single, rf.sample(model, SECTION, KEY)[..., 0], atol=1e-5)


def test_float32_keeps_the_smallest_differences_of_a_smooth_field():
    with jax.enable_x64(False):
        grid, model = rf.Grid((1, 1, 200)), rf.VonKarman(eta=0.1, k=1e-3, D=3.0)
        fields = ensemble(lambda key: rf.sample_scalar(model, grid, key), 2000)
    assert fields.dtype == np.float32
    expected = 1 - float(rf.VonKarman(eta=0.1, k=1e-3, D=3.0).correlation([0, 0, 1]))
    assert np.mean(np.diff(fields.astype(float)) ** 2) / 2 == pytest.approx(expected, rel=0.08)


@pytest.mark.parametrize(("name", "first", "last"), [("eta", 0.2, 5), ("k", 0.02, 0.2), ("D", 3.1, 3.9)])
def test_one_key_gives_a_field_that_changes_continuously(name, first, last):
    values = np.geomspace(first, last, 400)
    fields = np.array([rf.sample_scalar(rf.VonKarman(**{"k": 0.05, "D": 3.3, name: v}), SECTION, KEY) for v in values])
    steps = np.sqrt(np.mean(np.diff(fields, axis=0) ** 2, axis=(1, 2, 3)))
    assert 0 < steps.max() < 0.04


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.slow
def test_gradients_match_finite_differences_at_isotropy(check_gradient, periodic):
    def field(p):
        return rf.sample(rf.VonKarman(xi=p[0], eta=p[1], k=p[2], D=p[3]), SECTION, KEY, periodic)[::29, 0, ::8]

    check_gradient(field, [1.0, 1.0, 0.05, 3.3])


def test_a_small_periodic_box_warns():
    with pytest.warns(rf.SmallBoxWarning, match="half way"):
        rf.sample_scalar(rf.VonKarman(k=0.1, D=3.5), rf.Grid((1, 1, 20)), KEY, periodic=True)


def test_a_grid_beyond_memory_is_refused_with_its_size():
    with pytest.raises(ValueError, match=r"needs about [\d,.]+ GiB"):
        rf.sample(rf.VonKarman(k=0.1, D=3.5), rf.Grid((50_000,) * 3), KEY)


def test_semivariogram_of_a_large_field_follows_the_model():
    model = rf.VonKarman(eta=2.0, k=0.2, D=3.7)
    u = rf.sample_scalar(model, rf.Grid((300, 1, 301)), KEY, periodic=True)
    lags = np.array([1, 2, 5])
    for axis in (0, 2):
        expected = 1 - model.correlation(np.outer(lags, np.eye(3)[axis]))
        np.testing.assert_allclose(rf.semivariogram(u, axis, lags), expected, rtol=0.03)
