"""Finding a mode by its number. The negative pivots of S(k) count the modes with a larger k, so none is lost."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from effective_media.dispersion.energy import (
    energy,
    energy_at_bottom,
    matrices,
    relaxation,
    term_energies,
    term_weights,
)
from effective_media.dispersion.mesh import DEGREE, Mesh
from randfield.internal import program

_MOST_ROUNDS = 300
_NEAR = 1e-6  # a search ends once it has proved an eigenvalue within this share of ω², and the group velocity is smooth


class Modes(NamedTuple):
    """What is found at each period."""

    phase: Array
    group: Array
    found: Array
    mesh_error: Array  # the relative cost of dropping the highest degree: about ten times the true error
    feels_core: Array


def _eliminate(system: Array, count: int) -> tuple[Array, list[Array], Array]:
    """Gauss's steps on (n, n + 1, ...): what is left, the pivot rows, and how many pivots are negative."""
    rows = []
    for _ in range(count):
        # Without the barrier each step would be fused into all the later ones.
        rest = system[1:, 1:] - (system[1:, :1] / system[:1, :1]) * system[:1, 1:]
        system, row = jax.lax.optimization_barrier((rest, system[0]))
        rows.append(row)
    return system, rows, jnp.sum(jnp.stack([row[0] for row in rows]) < 0, axis=0)


def _substitute(rows: list[Array], known: Array) -> Array:
    for row in reversed(rows):
        found = (row[-1] - jnp.sum(row[1:-1] * known, axis=0)) / row[0]
        known = jax.lax.optimization_barrier(jnp.concatenate([found[None], known]))
    return known


def _solve(blocks: Array, omega: Array, tau: Array, k: Array, load: Array) -> tuple[Array, Array]:
    """y in S(k) y = load, and the negative pivots: all the elements' interiors at once, then up the edges."""
    factors = [-(omega**2), jnp.ones_like(k), k, k**2, tau, tau * k, tau * k**2]
    matrix = sum(block[..., None] * factor[None, None, None] for block, factor in zip(blocks, factors, strict=True))
    fields = len(load) // (DEGREE + 1)
    edges, interior, inner = _eliminate(jnp.concatenate([matrix, load[:, None]], axis=1), (DEGREE - 1) * fields)

    def up(lower: Array, element: Array) -> tuple[Array, tuple]:
        widened = jnp.concatenate([lower[:, :-1], jnp.zeros_like(lower[:, :-1]), lower[:, -1:]], axis=1)
        upper, rows, negative = _eliminate(element + jnp.pad(widened, [(0, fields), (0, 0), (0, 0)]), fields)
        return upper, (rows, negative)

    def down(upper: Array, rows: list[Array]) -> tuple[Array, Array]:
        both = _substitute(rows, upper)
        return both[:fields], both

    top, (rows, outer) = jax.lax.scan(up, jnp.zeros((fields, fields + 1, k.size)), jnp.moveaxis(edges, 2, 0))
    _, last, negative = _eliminate(top, fields)
    _, both = jax.lax.scan(down, _substitute(last, jnp.zeros((0, k.size))), rows, reverse=True)
    return _substitute(interior, jnp.moveaxis(both, 0, 1)), inner.sum(axis=0) + outer.sum(axis=0) + negative


def _dot(a: Array, b: Array) -> Array:
    return jnp.sum(a * b, axis=(0, 1))


def _times(blocks: Array, x: Array) -> Array:
    return jnp.einsum("sije,jep->siep", blocks, x)


def _search(mesh: Mesh, blocks: Array, omega: Array, overtone: Array, speeds: Array) -> tuple[Array, Array, Array]:
    """Inverse iteration within a bracket that the count keeps: k, x, and whether the mode exists."""
    tau, used = relaxation(mesh, omega), blocks[np.array([0, 2, 3, 5, 6])]
    start, least = (jnp.maximum(omega * mesh.surface / speed, np.sqrt(6)) for speed in speeds)
    # A vector with some of every mode. For a fundamental it is mostly a smooth decay from the surface.
    size, fields = jnp.sqrt(jnp.maximum(jnp.einsum("iie->ie", blocks[0]), 1e-30)), len(blocks[0]) // (DEGREE + 1)
    depth = 1 - mesh.radius[:, np.array([0, -1])].T / mesh.radius[-1, -1]
    decay = jnp.exp(-(0.3 if fields == 1 else 0.4) * start[None, None] * depth[..., None])
    rough = (jnp.asarray(np.random.default_rng(0).normal(size=size.shape)) / size)[..., None] * (decay[1:] + 0.01)
    smooth = jnp.zeros_like(rough).at[np.array([-2 * fields, -fields])].set(decay) * (overtone == 0)[None, None]
    generic = rough + 3 * smooth / size.max(axis=0)[-1]
    generic_load = _times(blocks[:1], generic)[0]
    generic_load /= jnp.sqrt(_dot(generic, generic_load))[None, None]

    def step(state: tuple) -> tuple:
        rounds, done, k, low, high, load, *kept = state
        y, negative = _solve(blocks, omega, tau, k, load)
        extra = negative - mesh.slow_modes - overtone
        low, high = jnp.where(extra > 0, k, low), jnp.where(extra > 0, high, k)
        inertia, *others = _times(used, y)
        linear, square, lossy_linear, lossy_square = (_dot(y, other) for other in others)
        # The larger root of yᵀS(k + shift)y = 0.
        norm, value, curve = jnp.sqrt(_dot(y, inertia)), _dot(y, load), square + tau * lossy_square
        slope = linear + tau * lossy_linear + 2 * k * curve
        trial = k - 2 * value / (slope + jnp.sqrt(slope**2 - 4 * curve * value))
        taken = (extra == (value < 0)) & (trial >= jnp.maximum(low, least)) & (trial <= high)
        halved = jnp.maximum(jnp.clip((low + high) / 2, 0.75 * k, 1.25 * k), least)
        found = (taken & (1 / norm < _NEAR * omega**2)) | (high - low < 1e-11 * k)
        after = jnp.where(taken, trial, halved)
        load = jnp.where(taken[None, None], inertia / norm[None, None], generic_load)
        new = after, y / norm[None, None], found
        kept = [jnp.where(jnp.broadcast_to(done, old.shape), old, one) for old, one in zip(kept, new, strict=True)]
        return rounds + 1, done | found | ((extra <= 0) & (k <= least)) | jnp.isnan(norm), after, low, high, load, *kept

    nothing, k = jnp.zeros(omega.shape, bool), jnp.maximum(start, least)
    state = 0, nothing, k, 0 * k, jnp.full_like(k, np.inf), generic_load, k, generic, nothing
    return jax.lax.while_loop(lambda state: (state[0] < _MOST_ROUNDS) & ~state[1].all(), step, state)[-3:]


@program(4, effort=2)
@jax.default_matmul_precision("highest")
def find_modes(
    mesh: Mesh, columns: Array, omega: Array, overtone: Array, kernels: tuple[str, ...]
) -> tuple[Modes, list[Array]]:
    """The modes, and the derivatives (periods, 8, rows) of those of "phase" and "group" that are in `kernels`."""
    weights, pull_back = jax.vjp(partial(term_weights, mesh), columns)
    blocks, shear, love = matrices(mesh, weights), mesh.knots.values(columns)[3], mesh.basis.shape[2] == 2
    # The search starts from the shear speed over a part of a wavelength. Rayleigh waves faster than the deepest rock
    # by a seventh are numbered among the core's Stoneley waves.
    depth, thickness = mesh.surface - mesh.knot_radius, mesh.knot_weights.sum(axis=1) * mesh.knot_solid
    share = thickness[None] * jnp.exp(
        -(depth - jnp.where(mesh.knot_solid, depth, np.inf).min()).clip(0)[None] * omega[:, None] / 9
    )
    guess = share @ shear / share.sum(axis=1) * (1 if love else 0.92) * (1 + 0.12 * overtone)
    deepest = jnp.max(shear * mesh.knot_solid)
    fastest = deepest * (3 if love else 8 / 7)
    k, x, found = _search(mesh, blocks, omega, overtone, jnp.stack([guess, jnp.full_like(guess, fastest)]))
    found &= jnp.all((shear > 0) | ~mesh.knot_solid)
    total, one, nu = partial(energy, mesh, weights), jnp.ones_like(k), jnp.sqrt(k**2 + 0.25)

    def in_k(omega: Array, k: Array, x: Array) -> Array:
        return jax.jvp(lambda k: total(omega, k, x), (k,), (one,))[1]

    def nu_in_weights(omega: Array, k: Array, x: Array) -> Array:
        return -term_energies(mesh, omega, k, x) * (k / jnp.sqrt(k**2 + 0.25) / in_k(omega, k, x)).reshape(
            1, 1, 1, 1, -1
        )

    slope = in_k(omega, k, x)
    k_in_omega = -jax.jvp(lambda omega: total(omega, k, x), (omega,), (one,))[1] / slope
    phase, group = omega * mesh.surface / nu, mesh.surface * nu / (k * k_in_omega)
    coarseness = jnp.abs(total(omega, k, x * mesh.highest[..., None]) / (k * slope))
    feels_core = energy_at_bottom(mesh, weights, omega, k, x) > 2e-5 * jnp.abs(k * slope)
    feels_core |= (phase > 1.0325 * deepest) & (not love)  # 7.5 km/s in the Earth
    changes = []
    if "phase" in kernels:
        changes.append((nu_in_weights(omega, k, x), -phase / nu))
    if "group" in kernels:
        # How x changes along the branch. S is singular in x alone, which the load lacks and the result ignores.
        along = jax.grad(lambda x: jax.jvp(partial(total, x=x), (omega, k), (one, k_in_omega))[1].sum())(x)
        z, _ = _solve(blocks, omega, relaxation(mesh, omega), k * (1 + 1e-6), -along / 2)
        z -= x * _dot(z, _times(blocks[:1], x)[0])[None, None]
        changes.append((jax.jvp(nu_in_weights, (omega, k, x), (one, k_in_omega, z))[1], -(group**2) / mesh.surface))
    pulled = [jax.vmap(pull_back, 4)(change)[0] * scale[:, None, None] for change, scale in changes]
    return Modes(phase, group, found, coarseness, feels_core), pulled
