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
    """The last two vectors, as spectra of i times the displacement, and their norms. The second norm links them.

    They are not scaled to one, which would be another pass over memory.
    """

    previous: Components
    current: Components
    norms: Array


@jax.jit(static_argnums=0)
def plane_wave(setup: Setup, cycles: Array, motion: Array) -> Chain:
    """The start of the chain: motion × cos(q·x)."""
    space = Compatibility(setup.grid, setup.search, setup.mesh)
    mode = space.mode(cycles)
    wave = [0 * mode] * 3 + [component.astype(mode.dtype) * mode for component in motion]
    norm = jnp.sqrt(space.work(wave, wave))
    return Chain([0 * part for part in wave], wave, jnp.stack([0 * norm, norm]))


@jax.jit(static_argnums=0, donate_argnums=2)
def advance(setup: Setup, cells: Cells, chain: Chain) -> tuple[Chain, Array]:
    """`BATCH` more steps, and the diagonal and off-diagonal entries that they add: (BATCH, 2), in GPa/km²."""
    space = Compatibility(setup.grid, setup.search, setup.mesh)
    law, size = cells._replace(field=shard(cells.field, setup.mesh)).law(setup.n), space.wavenumbers()

    def step(chain: Chain) -> tuple[Chain, Array]:
        earlier, inverse = 1 / jnp.where(chain.norms > 0, chain.norms, 1)  # in a uniform rock the chain ends at once
        force, _ = space.imbalance(law(space.strain([size * inverse * part for part in chain.current])))
        pushed = [size * f - chain.norms[1] * earlier * before for f, before in zip(force, chain.previous, strict=True)]
        diagonal = space.work(chain.current, pushed) * inverse
        pushed = [p - diagonal * inverse * now for p, now in zip(pushed, chain.current, strict=True)]
        link = jnp.sqrt(space.work(pushed, pushed))
        return Chain(chain.current, pushed, jnp.stack([chain.norms[1], link])), jnp.stack([diagonal, link])

    # After two steps each vector is back in its own buffer, so none is copied.
    return jax.lax.scan(lambda chain, _: step(chain), chain, length=BATCH, unroll=2)


def spectral_lines(entries: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The eigenvalues of the tridiagonal matrix, and the share of the starting wave that each holds."""
    from scipy.linalg import eigh_tridiagonal

    values, vectors = eigh_tridiagonal(entries[:, 0], entries[:-1, 1])
    return values, vectors[0] ** 2
