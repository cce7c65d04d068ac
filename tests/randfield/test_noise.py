import jax
import numpy as np
from scipy import stats

from randfield.drawing import noise


def test_pairs_are_independent_standard_normal_numbers():
    a, b = map(np.asarray, noise.normal_pairs(noise.component_seeds(jax.random.key(0))[0], (0, 8), (400_000,)))
    for values in (a, b, (a + b) / np.sqrt(2)):
        assert stats.kstest(values, "norm").pvalue > 0.01
    assert abs(np.corrcoef(a**2, b**2)[0, 1]) < 0.006
