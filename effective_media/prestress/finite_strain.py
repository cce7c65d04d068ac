"""An isotropic solid under hydrostatic compression, in Eulerian finite strain (Sammis, Anderson and Jordan 1970)."""

import warnings
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike

from effective_media.averages.iteration import raise_on_nan
from effective_media.earth.model import EarthModel
from effective_media.elasticity.tensors import Hexagonal, Isotropic, lame_modulus, p_modulus
from randfield.internal import as_real, check_range, describe, is_traced


class Compressed(NamedTuple):
    """A state of compression, in GPa, g/cm³ and km/s. Density and speeds are None if the solid has no density."""

    strain: Array  # Eulerian, and negative in compression
    pressure: Array
    bulk_modulus: Array
    shear_modulus: Array
    density: Array | None
    vp: Array | None
    vs: Array | None

    def __repr__(self) -> str:
        return describe(
            self,
            {"strain": "", **dict.fromkeys(self._fields[1:4], "GPa"), "density": "g/cm³", "vp": "km/s", "vs": "km/s"},
        )

    def tensor(self) -> Hexagonal:
        """The isotropic tensor of this state."""
        return Hexagonal.isotropic(self.bulk_modulus, self.shear_modulus, self.density)


class FiniteStrain(Isotropic):
    """Moduli and density at zero pressure, and two third-order parameters in GPa.

    `p_coefficient` and `s_coefficient` are the paper's ζ = 18l + 4m and η = (3m + n)/2 (eq. 13).

    Args:
        bulk: the bulk modulus, in GPa.
        shear: the shear modulus, in GPa.
        p_coefficient: ζ, in GPa.
        s_coefficient: η, in GPa.
        density: in g/cm³.
    """

    p_coefficient: Array
    s_coefficient: Array

    def __init__(
        self, bulk: Any, shear: Any, p_coefficient: Any, s_coefficient: Any, density: ArrayLike | None = None
    ) -> None:
        super().__init__(bulk, shear, density)
        check_range("the third-order parameters", [p_coefficient, s_coefficient])
        self.p_coefficient, self.s_coefficient = as_real(p_coefficient), as_real(s_coefficient)

    @classmethod
    def from_derivatives(
        cls, bulk: Any, shear: Any, p_slope: Any, s_slope: Any, density: ArrayLike | None = None
    ) -> Self:
        """From d ln V/dP of the P and S speeds at zero pressure, in 1/GPa (eqs. 3 and 4)."""
        lame = lame_modulus(bulk, shear)
        p = 13 * lame + 14 * shear - 6 * bulk * (lame + 2 * shear) * p_slope
        return cls(bulk, shear, p, 6 * bulk * shear * s_slope - 3 * lame - 6 * shear, density)

    @classmethod
    def from_earth_model(cls, model: EarthModel, top: float, bottom: float) -> Self:
        """The solid that best gives an Earth model's moduli and pressure between two depths in km.

        The range should be uniform in composition and phase. The result is at the temperature of its adiabat.
        """
        from scipy.optimize import least_squares

        check_range("bottom", bottom, top)
        depth = top + (bottom - top) * (np.arange(50) + 0.5) / 50
        tensor, pressure = model.at(depth).tensor(), model.pressure(depth)
        observed = np.array([tensor.bulk_modulus, tensor.shear_modulus, pressure])
        density = np.asarray(tensor.density)

        def misfit(x: np.ndarray) -> np.ndarray:
            strain = (1 - (density / x[4]) ** (2 / 3)) / 2
            return ((np.array(_equations(x[0], x[1], x[2], x[3], strain)) - observed) / observed[0]).ravel()

        x = least_squares(misfit, [observed[0, 0] / 1.5, observed[1, 0] / 1.3, 0, 0, 0.9 * density[0]], x_scale="jac").x
        return cls(*x.tolist())

    def at_strain(self, strain: ArrayLike) -> Compressed:
        """The state at an Eulerian strain ε, for which the density is ϱ₀(1 − 2ε)^(3/2).

        The moduli are first order in ε, and the speeds use the current density; the paper prints ϱ₀.
        """
        strain = as_real(strain)
        if not is_traced(strain) and np.any(np.abs(strain) > 0.1):
            warnings.warn(
                f"the strain reaches {np.nanmax(np.abs(strain)):.3f}, and the theory is unreliable past 0.1",
                stacklevel=2,
            )
        bulk, shear, pressure = _equations(self.bulk, self.shear, self.p_coefficient, self.s_coefficient, strain)
        if self.density is None:
            return Compressed(strain, pressure, bulk, shear, None, None, None)
        density = self.density * (1 - 2 * strain) ** 1.5
        vp, vs = jnp.sqrt(p_modulus(bulk, shear) / density), jnp.sqrt(shear / density)
        return Compressed(strain, pressure, bulk, shear, density, vp, vs)

    def at_pressure(self, pressure: ArrayLike, *, throw: bool = True) -> Compressed:
        """The state at a pressure in GPa, which is positive in compression."""
        check_range("pressure", pressure)
        strain = _strain_at(self, as_real(pressure))
        return self.at_strain(raise_on_nan(strain, strain, "no stable state of this solid has that pressure", throw))


def _equations(bulk: Any, shear: Any, p_coefficient: Any, s_coefficient: Any, strain: Any) -> tuple[Any, Any, Any]:
    """The bulk modulus, the shear modulus and the pressure: the paper's final set."""
    birch = (p_coefficient + 4 * s_coefficient / 3) / (4 * bulk)
    factor = (1 - 2 * strain) ** 2.5
    return (
        factor * bulk * (1 - strain * (7 - 4 * birch)),
        factor * (shear - strain * (3 * bulk + 2 * shear + s_coefficient)),
        -3 * bulk * strain * factor * (1 + 2 * strain * birch),
    )


@jax.jit
def _strain_at(solid: FiniteStrain, pressure: Array) -> Array:
    def excess(strain: Array) -> tuple[Array, Array]:
        def at(strain: Array) -> Array:
            return _equations(solid.bulk, solid.shear, solid.p_coefficient, solid.s_coefficient, strain)[2] - pressure

        return jax.jvp(at, (strain,), (jnp.ones_like(strain),))

    def newton(_: int, strain: Array) -> Array:
        value, slope = excess(strain)
        return strain - jnp.clip(value / slope, -0.02, 0.02)

    strain = jax.lax.fori_loop(0, 40, newton, 0 * pressure)
    value, slope = excess(strain)
    return strain * jnp.where((slope < 0) & (jnp.abs(value) < 1e-5 * (solid.bulk + jnp.abs(pressure))), 1, jnp.nan)


# The paper's Table 1 in GPa: bulk and shear moduli, and d ln V/dP of P and S. It gives no densities.
TABLE = {
    "forsterite": (128.6, 81.1, 0.01249, 0.00714),
    "olivine_fo93": (129.4, 79.1, 0.01211, 0.00737),
    "periclase": (162.2, 130.8, 0.00862, 0.00665),
    "lime": (105.9, 76.1, 0.01309, 0.00603),
    "bromellite": (220.1, 161.8, 0.00538, 0.000449),
    "zincite": (139.4, 44.2, 0.00613, -0.01138),
    "corundum": (252.1, 161.3, 0.00478, 0.00347),
    "hematite": (206.6, 91.0, 0.00591, 0.00151),
    "spinel": (202.0, 115.3, 0.00494, 0.000762),
    "trevorite": (182.3, 71.3, 0.00610, -0.000082),
    "garnet": (177.0, 94.3, 0.00919, 0.00456),
    "rutile": (215.5, 112.4, 0.00825, 0.00101),
}
