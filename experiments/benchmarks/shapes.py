"""The shapes and the steps that users have, each beside the least that it could cost."""

from collections.abc import Iterator
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np

import effective_media as em
import randfield as rf
from experiments.benchmarks.measuring import Result, cost, inverse_fft


def measure(quick: bool) -> Iterator[Result]:
    """All in float32."""
    shrink, key, rock = 4 if quick else 1, jax.random.key(0), em.material()
    paper, short = rf.VonKarman(eta=5.0, length=200.0, D=3.2), rf.VonKarman(eta=5.0, k=0.1, D=3.5)
    draw = partial(rf.sample_scalar, dtype="float32")
    for whole, target in (((250, 100, 100), 6), ((512, 512, 16), 10)):
        grid = rf.Grid([n // shrink for n in whole], 2.0)
        case = "×".join(map(str, grid.shape)) + " non-periodic scalar"
        yield cost(case, partial(draw, paper, grid, key), "inverse FFTs of its grid", inverse_fft(*grid.shape), target)
    n = 128 // shrink
    s = jax.random.normal(key, (n, n, n, 3), "float32")
    yield cost(
        f"Voigt average of {n}³ axes",
        partial(em.mean_stiffness, rock, s),
        "inverse FFTs of its grid",
        inverse_fft(n),
        4,
    )
    fill = partial(jax.jit(lambda value: jnp.full((n, n, n, 6, 6), value)), np.float32(1))
    yield cost(
        f"stiffness_field of {n}³ axes", partial(em.stiffness_field, rock, s), "fillings of its result", fill, 1.5
    )
    many = partial(jax.jit(jax.vmap(partial(draw, short, rf.Grid((n // 4,) * 3)))), jax.random.split(key, 64))
    yield cost(
        f"64 fields of {n // 4}³ under vmap", many, f"fields of {n}³", partial(draw, short, rf.Grid((n,) * 3), key), 2
    )
