"""Acoustoelasticity: an isotropic solid whose energy is cubic in the strain (Engelhard 1988)."""

from collections.abc import Callable
from typing import Any, Self

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

from effective_media.elasticity.tensors import Isotropic
from effective_media.prestress.stress import as_stress, deviator
from effective_media.waves.body import Prestressed
from randfield.internal import HIGHEST, as_real, check_range

# Murnaghan's l, m, n from the three constants of each notation, given λ and μ.
_NOTATIONS: dict[str, Callable[..., tuple]] = {
    # Engelhard's eq. A-1, corrected.
    "eulerian": lambda lam, mu, l, m, n: (-2 * lam + 3 * l + m, -2 * lam - 6 * mu - m / 2, n - 12 * mu),
    # β₁, β₂, β₃ of his eq. B-5; B-6 leaves out the factor 3.
    "truesdell_noll": lambda lam, mu, b1, b2, b3: (mu * (3 * b1 + b2), -mu * b2 / 2, mu * b3),
    "brugger": lambda lam, mu, c111, c112, c123: (c112 / 2, (c111 - c112) / 4, (c111 - 3 * c112 + 2 * c123) / 2),
    "landau": lambda lam, mu, A, B, C: (B + C, A / 2 + B, A),
}


def _notation(name: str) -> Callable[..., tuple]:
    if name not in _NOTATIONS:
        raise ValueError(f"notation = {name!r} must be one of {', '.join(_NOTATIONS)}")
    return _NOTATIONS[name]


class Murnaghan(Isotropic):
    """Lamé's λ and μ and Murnaghan's Lagrangian l, m and n, in GPa, with the unstressed density.

    Args:
        lame: Lamé's λ, in GPa.
        shear: the shear modulus, in GPa.
        l: in GPa.
        m: in GPa.
        n: in GPa.
        density: in g/cm³.
    """

    l: Array
    m: Array
    n: Array

    def __init__(self, lame: Any, shear: Any, l: Any, m: Any, n: Any, density: ArrayLike | None = None) -> None:
        super().__init__(lame + 2 * shear / 3, shear, density)
        check_range("l, m and n", [l, m, n])
        self.l, self.m, self.n = map(as_real, (l, m, n))

    @classmethod
    def from_notation(
        cls, notation: str, lame: Any, shear: Any, constants: Any, density: ArrayLike | None = None
    ) -> Self:
        """From `eulerian`, `truesdell_noll` (β), `brugger` (C111, C112, C123) or `landau` (A, B, C) constants."""
        l, m, n = _notation(notation)(lame, shear, *constants)
        return cls(lame, shear, l, m, n, density)

    def in_notation(self, notation: str) -> Float[Array, "3"]:
        """The three constants of another notation."""

        def convert(constants: Array) -> Array:
            return jnp.stack(_notation(notation)(self.lame, self.shear, *constants))

        zero = jnp.zeros(3)
        return jnp.linalg.solve(jax.jacfwd(convert)(zero), jnp.stack([self.l, self.m, self.n]) - convert(zero))

    @property
    def birefringence(self) -> Array:
        """The constant α of stress-induced birefringence, in 1/GPa (eq. 22)."""
        return (4 * self.shear + self.n) / (8 * self.shear**2)

    def delay(self, stress: ArrayLike, length: ArrayLike) -> Array:
        """How far the S wave polarised along a uniaxial stress lags the other, in s, after `length` km across it.

        This is eq. 21, which is first order in the stress, with its sign turned for tension positive.
        """
        return -self.birefringence * as_real(stress) * as_real(length) * jnp.sqrt(self.known_density() / self.shear)

    def under(self, stress: ArrayLike) -> Prestressed:
        """The medium under any stress, for `body_waves`. It is linear in the stress, and has the unstressed density."""
        return _acoustoelastic(self, as_stress(stress))


@jax.jit
def _acoustoelastic(solid: Murnaghan, stress: Array) -> Prestressed:
    def cubic_energy(gradient: Array) -> Array:
        """The third-order terms of eq. B-1."""
        e = (gradient + gradient.T) / 2
        first = jnp.trace(e)
        second, third = (first**2 - jnp.sum(e * e)) / 2, jnp.sum(e[0] * jnp.cross(e[1], e[2]))
        return (solid.l + 2 * solid.m) / 3 * first**3 - 2 * solid.m * first * second + solid.n * third

    strain = deviator(stress) / (2 * solid.shear) + jnp.trace(stress) / (9 * solid.bulk) * jnp.eye(3)
    # The strain stretches each of the four indices of the second-order tensor.
    stretched = sum(
        jnp.moveaxis(jnp.tensordot(strain, solid.rank4, (1, axis), precision=HIGHEST), 0, axis) for axis in range(4)
    )
    tension = jnp.eye(3)[:, None, :, None] * stress[None, :, None, :]
    return Prestressed(solid.rank4 + jax.hessian(cubic_energy)(strain) + stretched + tension, solid.density)


# Engelhard's Table 1, less its two rows that lack the constants: λ, μ, l, m, n and the density, where it is given.
TABLE = {
    "barre_granite_dry": (1.16, 18.38, -3600, -6540, -6300, 2.650),
    "barre_granite_wet": (29.7, 25.3, -4800, -8400, -25000, 2.66),
    "polystyrene": (2.89, 1.38, -19, -13, -10, 1.056),
    "pyrex": (13.5, 27.5, 14, 92, 420, None),
    "armco_iron": (110, 82, -348, -1030, 1100, None),
    "iron": (113, 81, -167, -755, -1490, None),
    "copper": (105, 47, -157, -608, -1560, None),
    "steel": (115.8, 79.8, -248, -623, -714, None),
}
