"""Compatible strain fields on a periodic grid, in Fourier space.

A fluctuation is three half spectra v, and its strain is sym(n ⊗ v) with n the unit wavevector. It is held as six
real arrays, the real parts and then the imaginary ones, since XLA vectorises those much better than complex ones.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import Mesh
from jaxtyping import Array

from effective_media.internal import INDEX, PAIRS
from randfield import Grid
from randfield.internal import irfftn, rfftn, shard

Components = list[Any]  # of arrays


def _indices(grid: Grid) -> Components:
    """The place of each mode of the half spectrum along each axis."""
    return list(jnp.ix_(*(jnp.arange(size) for size in (*grid.shape[:2], grid.shape[2] // 2 + 1))))


def _wavevectors(grid: Grid, dtype: Any) -> Components:
    """Each mode's cycles in the longest side of the box.

    On an even axis the Nyquist mode's sign is ambiguous. It is chosen so that opposite modes have opposite
    directions, which keeps the operator real and symmetric, and it alternates, so that no tilt is favoured.
    """
    indices = _indices(grid)
    nyquist = [2 * i == n for i, n in zip(indices, grid.shape, strict=True)]
    cycles = [jnp.where(2 * i > n, i - n, i) for i, n in zip(indices, grid.shape, strict=True)]
    x, y, z = (jnp.where(flag, 0, count) for flag, count in zip(nyquist, cycles, strict=True))
    odd = jnp.where(x != 0, jnp.sign(x), jnp.where(y != 0, jnp.sign(y), jnp.where(z != 0, jnp.sign(z), 1)))
    even = jnp.abs(x) + jnp.abs(y) + jnp.abs(z)
    q = []
    for axis, count in enumerate(cycles):
        sign = odd * (1 - 2 * ((even >> axis) & 1))
        q.append(jnp.where(nyquist[axis], sign * count, count).astype(dtype) * (max(grid.extent) / grid.extent[axis]))
    return q


def _unit_wavevectors(grid: Grid, dtype: Any) -> Components:
    """The direction of each mode, and zero for the mean."""
    q = _wavevectors(grid, dtype)
    squared = q[0] ** 2 + q[1] ** 2 + q[2] ** 2
    return [component / jnp.sqrt(jnp.where(squared == 0, 1, squared)) for component in q]


class Compatibility(eqx.Module):
    """Gradient, divergence and inner product. Components stay separate arrays, so their FFTs can run at once."""

    grid: Grid
    normal: Components
    mesh: Mesh | None = eqx.field(static=True)

    def __init__(self, grid: Grid, dtype: Any, mesh: Mesh | None) -> None:
        self.grid, self.mesh = grid, mesh
        self.normal = [shard(component, mesh, 1) for component in _unit_wavevectors(grid, dtype)]

    def wavenumbers(self) -> Array:
        """|q| of each mode, in 1/km."""
        x, y, z = _wavevectors(self.grid, self.normal[0].dtype)
        return shard(jnp.sqrt(x**2 + y**2 + z**2) * (2 * np.pi / max(self.grid.extent)), self.mesh, 1)

    def mode(self, cycles: Array) -> Array:
        """One at the two modes of cos(q·x), which has these cycles along the three sides, and zero elsewhere."""
        places = list(zip(_indices(self.grid), cycles, self.grid.shape, strict=True))
        found = sum(math.prod((i - sign * count) % n == 0 for i, count, n in places) for sign in (1, -1))
        return shard(jnp.asarray(found, self.normal[0].dtype), self.mesh, 1)

    def _each(self, transform: Callable[[Array], Array], components: Components) -> Components:
        """Transform every component. Over devices they go together, in one exchange."""
        if self.mesh is None:
            return [transform(component) for component in components]
        return list(jax.vmap(transform)(jnp.stack(components)))

    def strain(self, v: Components) -> Components:
        """The six strain components in space."""
        n = self.normal
        real, imaginary = ([(n[i] * part[j] + n[j] * part[i]) / 2 for i, j in PAIRS] for part in (v[:3], v[3:]))
        inverse = partial(irfftn, shape=self.grid.shape, kept=self.grid.shape, mesh=self.mesh)
        return self._each(inverse, list(map(jax.lax.complex, real, imaginary)))

    def total_strain(self, load: Array, v: Components) -> Components:
        """A mean strain with a fluctuation added."""
        return [applied + local for applied, local in zip(load, self.strain(v), strict=True)]

    def imbalance(self, stress: Components) -> tuple[Components, Array]:
        """The adjoint of `strain`, which vanishes in equilibrium, and the six mean stresses."""
        spectra = self._each(partial(rfftn, mesh=self.mesh), stress)
        force: Components = [
            sum(part(spectra[INDEX[i, j]]) * self.normal[j] for j in range(3))
            for part in (jnp.real, jnp.imag)
            for i in range(3)
        ]
        return force, jnp.stack([spectrum[0, 0, 0].real for spectrum in spectra]) / float(self.grid.size)

    def realisable(self, force: Components) -> Components:
        """The part of a force that a real stress can exert: it has no mean, and opposite modes agree."""
        # With these moduli stress equals strain, so on that part the round trip changes nothing.
        one = jnp.ones((), self.normal[0].dtype)
        return self.imbalance(self.strain(self.relax(force, one / 3, one / 2)))[0]

    def copies(self, scale: float = 1) -> np.ndarray:
        """How many modes of the whole spectrum each one of the half stands for, over `scale`."""
        nz = self.grid.shape[2]
        copies = np.where(2 * np.arange(nz // 2 + 1) % nz == 0, 1, 2) / scale
        return copies.astype(self.normal[0].dtype)[None, None]

    def work(self, a: Components, b: Components) -> Array:
        """The mean over space of a · b."""
        weight = self.copies(float(self.grid.size) ** 2)
        return jnp.sum(weight * sum(p * q for p, q in zip(a, b, strict=True)))

    def relax(self, force: Components, bulk: Array, shear: Array) -> Components:
        """The fluctuation that balances a force in an isotropic medium."""
        relaxed = []
        for part in (force[:3], force[3:]):
            along = sum(f * n for f, n in zip(part, self.normal, strict=True)) * (
                (3 * bulk + shear) / (3 * bulk + 4 * shear)
            )
            relaxed += [(f - along * n) * (1 / shear) for f, n in zip(part, self.normal, strict=True)]
        return relaxed
