"""Lanczos's iteration on the wave operator −∇·(C∇·) of a periodic field, which holds two vectors and no more."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from randfield.internal import shard
from solvers.full_field.compatibility import Compatibility, Components
from solvers.full_field.equilibrium import Cells, Setup

BATCH = 12  # steps between looks at the result


class Chain(NamedTuple):
    """The last two vectors, as spectra of i times the displacement, and the entry of the matrix that links them."""

    previous: Components
    current: Components
    link: Array


@jax.jit(static_argnums=0)
def plane_wave(setup: Setup, cycles: Array, motion: Array) -> Chain:
    """The start of the chain: motion × cos(q·x), of norm one."""
    space = Compatibility(setup.grid, setup.search, setup.mesh)
    mode = space.mode(cycles)
    wave = [0 * mode] * 3 + [component.astype(mode.dtype) * mode for component in motion]
    norm = jnp.sqrt(space.work(wave, wave))
    return Chain([0 * part for part in wave], [part / norm for part in wave], 0 * norm)


@jax.jit(static_argnums=0, donate_argnums=2)
def advance(setup: Setup, cells: Cells, chain: Chain) -> tuple[Chain, Array]:
    """`BATCH` more steps, and the diagonal and off-diagonal entries that they add: (BATCH, 2), in GPa/km²."""
    space = Compatibility(setup.grid, setup.search, setup.mesh)
    law, size = cells._replace(field=shard(cells.field, setup.mesh)).law(setup.n), space.wavenumbers()

    def step(chain: Chain, nothing: None) -> tuple[Chain, Array]:
        force, _ = space.imbalance(law(space.strain([size * part for part in chain.current])))
        pushed = [size * f - chain.link * before for f, before in zip(force, chain.previous, strict=True)]
        diagonal = space.work(chain.current, pushed)
        pushed = [p - diagonal * now for p, now in zip(pushed, chain.current, strict=True)]
        link = jnp.sqrt(space.work(pushed, pushed))
        inverse = 1 / jnp.where(link > 0, link, 1)  # in a uniform rock the chain ends at once
        return Chain(chain.current, [inverse * part for part in pushed], link), jnp.stack([diagonal, link])

    return jax.lax.scan(step, chain, length=BATCH)


def spectral_lines(entries: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The eigenvalues of the tridiagonal matrix, and the share of the starting wave that each holds."""
    from scipy.linalg import eigh_tridiagonal

    values, vectors = eigh_tridiagonal(entries[:, 0], entries[:-1, 1])
    return values, vectors[0] ** 2
