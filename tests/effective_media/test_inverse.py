"""Inverses of stacks of small matrices."""

import jax
import numpy as np
import pytest

import effective_media as em
import randfield as rf
from effective_media.averages.inverse import inverse


@pytest.mark.parametrize("shape", [(1, 1), (3, 3), (4, 50, 6, 6), (2, 21, 21)])
def test_it_is_numpys_even_with_zeros_on_the_diagonal(shape):
    matrices = np.random.default_rng(0).normal(size=shape) * (1 - np.eye(shape[-1]) * (shape[-1] > 1))
    np.testing.assert_allclose(inverse(matrices), np.linalg.inv(matrices), rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize("method", ["reuss", "self_consistent"])
def test_no_average_hands_lapack_a_stack_on_which_it_could_hang(method):
    def average(covariance):
        model = rf.Triaxial(covariance=covariance, metric=np.diag([1.0, 2, 9]), D=3.2)
        return em.average(em.RandomMedium("olivine", model), method).matrix.sum()

    program = jax.jit(jax.grad(average)).trace(np.diag([1, 0.5, 0.2])).lower(lowering_platforms=("cpu",)).as_text()
    calls = [line for line in program.splitlines() if "@lapack" in line]
    assert calls  # the covariance's own eigenvectors
    assert all('num_batch_dims = "0"' in line for line in calls)
