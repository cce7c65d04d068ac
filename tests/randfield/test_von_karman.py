import subprocess
import sys

import jax
import numpy as np
import pytest
from scipy import integrate, special

import randfield as rf


@pytest.mark.parametrize("D", [3.0, 3.2, 3.5, 3.95])
def test_correlation_is_the_bessel_form(D):
    r, nu = np.geomspace(1e-9, 200, 60), 4 - D
    found = rf.VonKarman(eta=4.0, k=0.5, D=D).correlation(np.outer(r, [1.2, 0, 0.4]))
    np.testing.assert_allclose(found, 2 ** (1 - nu) * r**nu * special.kv(nu, r) / special.gamma(nu), rtol=1e-9)


def test_d_of_three_and_a_half_is_the_exponential():
    x = np.array([0.0, 0.1, 1, 7, 30])
    np.testing.assert_allclose(rf.VonKarman(k=1.0, D=3.5).correlation(np.outer(x, [0, 1, 0])), np.exp(-x), rtol=1e-12)


def test_spectrum_is_the_fourier_transform_of_the_correlation():
    model, q = rf.VonKarman(eta=3.0, k=0.5, D=3.3), 2.0
    radial = integrate.quad(lambda r: r * float(model.correlation([r / 0.5, 0, 0])), 0, 50, weight="sin", wvar=q)[0]
    expected = 4 * np.pi * radial / q / (3.0 * 0.5**3)
    np.testing.assert_allclose(model.spectrum([[q * 0.5, 0, 0], [0, 0, q * 1.5]]), expected, rtol=1e-6)


def test_correlation_has_a_gradient_at_every_lag(check_gradient):
    lags = np.array([[0.0, 0, 0], [1, 2, 3]])
    check_gradient(lambda p: rf.VonKarman(eta=p[0], k=p[1], D=p[2]).correlation(lags), [1.0, 0.2, 3.3])


@pytest.mark.parametrize(
    ("change", "message"),
    [({"D": 4}, r"D = 4 .*\[3, 4\)"), ({"k": 0}, "k = 0"), ({"xi": -1}, "xi = -1"), ({"eta": np.nan}, "eta = nan")],
)
def test_bad_parameters_are_named(change, message):
    with pytest.raises(ValueError, match=message):
        rf.VonKarman(**{"k": 1, "D": 3.5} | change)


@pytest.mark.parametrize(("shape", "spacing"), [((4, 4), 1), ((4, 0, 4), 1), ((4.5, 4, 4), 1), ((4, 4, 4), (1, 2))])
def test_bad_grids_are_refused(shape, spacing):
    with pytest.raises(ValueError, match=r"shape|spacing"):
        rf.Grid(shape, spacing)


def test_new_values_reuse_the_compiled_program():
    traces = []
    function = jax.jit(lambda model: traces.append(1) or model.nu)
    function(rf.VonKarman(xi=2, k=1, D=3))
    function(rf.VonKarman(xi=np.float32(2.5), k=0.3, D=3.5))
    assert len(traces) == 1


def test_importing_changes_no_jax_setting_and_draws_nothing():
    script = (
        "import sys, jax; before = dict(jax.config.values); import randfield, effective_media, solvers;"
        "assert all(jax.config.values[k] == v for k, v in before.items()); assert 'matplotlib' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
