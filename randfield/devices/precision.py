"""Keeping the precision that was asked for."""

import jax
import numpy as np

# A GPU's default matrix product keeps about three digits.
HIGHEST = jax.lax.Precision.HIGHEST


def fresh(table: np.ndarray) -> np.ndarray:
    """A new view of a long-lived NumPy table, for handing to JAX.

    JAX remembers each array object at the precision of its first use. Without this, a program that turns float64 on
    after some float32 work would go on using the rounded table.
    """
    return table.view()
