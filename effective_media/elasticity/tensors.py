"""Elastic tensors: `Stiffness` for any symmetry, and `Hexagonal` for a vertical axis of symmetry."""

from dataclasses import fields
from typing import TYPE_CHECKING, Any, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from effective_media.elasticity.notation import MANDEL, product, rotate_matrix, to_mandel, to_rank4
from randfield.internal import HIGHEST, as_real, check_range, describe, fresh, is_traced, positive, program, shown

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

LOVE = ("A", "C", "F", "L", "N")


def _love_basis() -> np.ndarray:
    basis = np.zeros((5, 6, 6))
    basis[0, :2, :2] = basis[1, 2, 2] = basis[2, :2, 2] = basis[2, 2, :2] = 1
    basis[3, 3, 3] = basis[3, 4, 4] = basis[4, 5, 5] = 1
    basis[4, 0, 1] = basis[4, 1, 0] = -2
    return basis


_VOIGT_BASIS = _love_basis()
MANDEL_BASIS = _VOIGT_BASIS * np.outer(MANDEL, MANDEL)
# Averaging over azimuth is the orthogonal projection onto that basis.
PROJECTION = np.linalg.pinv(MANDEL_BASIS.reshape(5, 36)).T.reshape(5, 6, 6)


def hexagonal_mandel(constants: Float[Array, "*batch 5"]) -> Float[Array, "*batch 6 6"]:
    """The Mandel matrix with these A, C, F, L, N."""
    return jnp.tensordot(constants, fresh(MANDEL_BASIS), 1, precision=HIGHEST)


def azimuthal_average(mandel: Float[Array, "*batch 6 6"]) -> Float[Array, "*batch 5"]:
    """A, C, F, L, N of a Mandel matrix averaged over all turns about z."""
    return jnp.tensordot(mandel, fresh(PROJECTION), ((-2, -1), (1, 2)), precision=HIGHEST)


def isotropic_moduli(voigt: Any) -> tuple[Any, Any]:
    """The bulk and shear moduli of a Voigt matrix averaged over all orientations."""
    bulk = voigt[..., :3, :3].sum(axis=(-2, -1)) / 9
    diagonal = voigt.diagonal(axis1=-2, axis2=-1)
    return bulk, (diagonal.sum(axis=-1) + diagonal[..., 3:].sum(axis=-1) - 3 * bulk) / 10


def p_modulus(bulk: Any, shear: Any) -> Any:
    """λ + 2μ, the modulus of P waves in an isotropic solid."""
    return bulk + 4 * shear / 3


def lame_modulus(bulk: Any, shear: Any) -> Any:
    """Lamé's λ."""
    return bulk - 2 * shear / 3


def is_stable(A: Any, C: Any, F: Any, L: Any, N: Any) -> Any:
    """Whether hexagonal constants are positive definite."""
    return (L > 0) & (N > 0) & (C > 0) & ((A - N) * C > F**2)


def _density(density: ArrayLike | None, modulus: Any) -> Array | None:
    if density is None:
        return None
    checked = positive("density", density)
    # No solid is denser than 23 g/cm³, and none stiffer than 1,200 GPa: far larger moduli mean SI units throughout.
    if not is_traced(density, modulus) and np.max(np.asarray(density)) > 25 and np.max(np.asarray(modulus)) < 1e5:
        largest = np.max(np.asarray(density))
        raise ValueError(f"density = {largest:g} must be in g/cm³: if that is kg/m³, give {largest / 1000:g}")
    return checked


def known_density(density: Array | None) -> Array:
    """The density, or an error if there is none."""
    if density is None:
        raise ValueError("wave speeds need a density, and this tensor has none: give `density`")
    return density


class Elastic(eqx.Module):
    """What all tensors share. Stiffnesses are in GPa; density is in g/cm³, or None if unknown."""

    density: eqx.AbstractVar[Array | None]

    if TYPE_CHECKING:  # a field of Stiffness, and a property of Hexagonal

        @property
        def matrix(self) -> Array: ...

    @property
    def mandel(self) -> Float[Array, "*batch 6 6"]:
        """The matrix in Mandel's form."""
        return to_mandel(self.matrix)

    @property
    def rank4(self) -> Float[Array, "*batch 3 3 3 3"]:
        """The components C_ijkl."""
        return to_rank4(self.matrix)

    @property
    def bulk_modulus(self) -> Array:
        """The bulk modulus of the isotropic part."""
        return isotropic_moduli(self.matrix)[0]

    @property
    def shear_modulus(self) -> Array:
        """The shear modulus of the isotropic part."""
        return isotropic_moduli(self.matrix)[1]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        """NumPy sees the Voigt matrix."""
        return np.array(self.matrix, dtype=dtype)

    def plot(self, ax: "Axes | None" = None, *, length: float = 100.0) -> "Figure | Axes":
        """Draw pole figures of the P speed and of the splitting after `length` km, and the Rayleigh wave.

        Given axes `ax`, it draws the first of those alone. It needs a density.
        """
        from effective_media.plots.waves import plot_medium

        return plot_medium(self, ax, length)

    def known_density(self) -> Array:
        """The density, or an error if the tensor has none."""
        return known_density(self.density)

    def with_density(self, density: ArrayLike) -> Self:
        """The same material with this density."""
        checked = _density(density, jax.tree.leaves(self)[0])
        return eqx.tree_at(lambda tensor: tensor.density, self, checked, is_leaf=lambda leaf: leaf is None)

    def rotate(self, rotation: Float[ArrayLike, "3 3"]) -> "Stiffness":
        """Turn the material actively: what lay along v then lies along rotation @ v."""
        turn = as_real(rotation)
        if turn.shape != (3, 3):
            raise ValueError(f"rotation must be a 3×3 matrix, not of shape {turn.shape}")
        residual = product(turn, turn.T) - jnp.eye(3)
        if not is_traced(residual) and not np.all(np.abs(residual) < 1e-3):
            raise ValueError("rotation is not an orthogonal matrix")
        return Stiffness(rotate_matrix(self.matrix, turn), self.density)


class Stiffness(Elastic):
    """A symmetric, positive definite 6×6 Voigt matrix (11, 22, 33, 23, 13, 12), and a density.

    Args:
        matrix: (..., 6, 6), in GPa.
        density: in g/cm³, or None if it is unknown.
    """

    matrix: Array
    density: Array | None

    def __init__(self, matrix: Float[ArrayLike, "*batch 6 6"], density: ArrayLike | None = None) -> None:
        self.matrix, self.density = as_real(matrix), _density(density, matrix)
        if self.matrix.shape[-2:] != (6, 6):
            raise ValueError(f"matrix must be 6×6, not of shape {self.matrix.shape}")
        if not is_traced(self.matrix):
            _check_matrix(np.asarray(self.matrix, dtype=float))

    def __repr__(self) -> str:
        if np.shape(self.matrix) != (6, 6) or is_traced(self):
            return describe(self, {"matrix": "GPa", "density": "g/cm³"})
        rows = "".join("  " + "".join(f"{value:z9.3f}" for value in row) + "\n" for row in np.asarray(self.matrix))
        return f"Stiffness(GPa{'' if self.density is None else f', density={shown(self.density)} g/cm³'}\n{rows})"

    def radial(self) -> "Hexagonal":
        """The average over all azimuths: the part that Love and Rayleigh waves from every direction feel."""
        return _radial(self)

    @property
    def p_anisotropy(self) -> Array:
        """√(A/C) − 1 of the `radial` part."""
        return self.radial().p_anisotropy

    @property
    def s_anisotropy(self) -> Array:
        """√(N/L) − 1 of the `radial` part."""
        return self.radial().s_anisotropy

    def summary(self) -> dict[str, float]:
        """`Hexagonal.summary` of the `radial` part."""
        return self.radial().summary()

    def __getattr__(self, name: str) -> Any:
        hint = f": for that of its average over azimuth, write .radial().{name}" * (
            name in vars(Hexagonal) or name in LOVE
        )
        raise AttributeError(f"a Stiffness has no {name}{hint}")


@program()
def _radial(tensor: Stiffness) -> "Hexagonal":
    return Hexagonal.from_constants(azimuthal_average(tensor.mandel), tensor.density)


def _check_matrix(matrix: np.ndarray) -> None:
    check_range("matrix", matrix)
    gap = np.abs(matrix - matrix.swapaxes(-1, -2))
    if gap.max() > 1e-5 * np.abs(matrix).max():
        *batch, i, j = np.unravel_index(gap.argmax(), gap.shape)
        upper, lower = matrix[(*batch, i, j)], matrix[(*batch, j, i)]
        raise ValueError(f"the matrix is not symmetric: C{i + 1}{j + 1} = {upper:g} but C{j + 1}{i + 1} = {lower:g}")
    smallest = np.linalg.eigvalsh(matrix * np.outer(MANDEL, MANDEL)).min()
    if smallest <= 0:
        raise ValueError(f"the matrix is not positive definite: its smallest eigenvalue is {smallest:.4g} GPa")


class Hexagonal(Elastic):
    """A tensor with a symmetry axis along z, in Love's names: A = C11, C = C33, F = C13, L = C44, N = C66.

    Args:
        A: C11, in GPa. Any of the five may be an array.
        C: C33.
        F: C13.
        L: C44.
        N: C66.
        density: in g/cm³, or None if it is unknown.

    Examples:
        >>> rock = Hexagonal(A=225.0, C=196.0, F=70.0, L=64.0, N=81.0, density=4.0)
        >>> float(rock.vsh), float(rock.s_anisotropy)
        (4.5, 0.125)
    """

    A: Array
    C: Array
    F: Array
    L: Array
    N: Array
    density: Array | None

    def __init__(
        self,
        A: ArrayLike,
        C: ArrayLike,
        F: ArrayLike,
        L: ArrayLike,
        N: ArrayLike,
        density: ArrayLike | None = None,
    ) -> None:
        for name, value in zip("ACLN", (A, C, L, N), strict=True):
            check_range(name, value, 0)
        if not is_traced(A, C, F, L, N) and not np.all(is_stable(*map(np.asarray, (A, C, F, L, N)))):
            raise ValueError(f"A = {A}, C = {C}, F = {F}, N = {N} is not positive definite: (A − N) C must exceed F²")
        self.A, self.C, self.F, self.L, self.N = map(as_real, (A, C, F, L, N))
        self.density = _density(density, A)

    def __repr__(self) -> str:
        return describe(self, dict.fromkeys(LOVE, "GPa") | {"density": "g/cm³"})

    @classmethod
    def from_constants(cls, constants: Float[ArrayLike, "*batch 5"], density: ArrayLike | None = None) -> Self:
        """From an array whose last axis is A, C, F, L, N."""
        A, C, F, L, N = jnp.unstack(jnp.asarray(constants), axis=-1)
        return cls(A, C, F, L, N, density)

    @classmethod
    def isotropic(cls, bulk: Any, shear: Any, density: ArrayLike | None = None) -> Self:
        """From the bulk and shear moduli."""
        p = p_modulus(bulk, shear)
        return cls(p, p, lame_modulus(bulk, shear), shear, shear, density)

    @property
    def constants(self) -> Float[Array, "*batch 5"]:
        """A, C, F, L, N along the last axis."""
        return jnp.stack(jnp.broadcast_arrays(self.A, self.C, self.F, self.L, self.N), axis=-1)

    @property
    def matrix(self) -> Float[Array, "*batch 6 6"]:
        """The Voigt matrix."""
        return jnp.tensordot(self.constants, fresh(_VOIGT_BASIS), 1, precision=HIGHEST)

    def _speed(self, modulus: Array) -> Array:
        return (modulus / self.known_density()) ** 0.5

    @property
    def vph(self) -> Array:
        """Speed of P across the axis, in km/s."""
        return self._speed(self.A)

    @property
    def vpv(self) -> Array:
        """Speed of P along the axis."""
        return self._speed(self.C)

    @property
    def vsh(self) -> Array:
        """Speed of S that travels, and is polarised, across the axis."""
        return self._speed(self.N)

    @property
    def vsv(self) -> Array:
        """Speed of S that travels, or is polarised, along the axis."""
        return self._speed(self.L)

    @property
    def p_anisotropy(self) -> Array:
        """√(A/C) − 1."""
        return (self.A / self.C) ** 0.5 - 1

    @property
    def s_anisotropy(self) -> Array:
        """√(N/L) − 1."""
        return self.radial_xi**0.5 - 1

    @property
    def radial_xi(self) -> Array:
        """N/L."""
        return self.N / self.L

    @property
    def radial_phi(self) -> Array:
        """C/A."""
        return self.C / self.A

    @property
    def radial_eta(self) -> Array:
        """F/(A − 2L)."""
        return self.F / (self.A - 2 * self.L)

    @property
    def thomsen_epsilon(self) -> Array:
        """(A − C)/2C."""
        return (self.A - self.C) / (2 * self.C)

    @property
    def thomsen_gamma(self) -> Array:
        """(N − L)/2L."""
        return (self.radial_xi - 1) / 2

    @property
    def thomsen_delta(self) -> Array:
        """((F + L)² − (C − L)²) / 2C(C − L)."""
        return ((self.F + self.L) ** 2 - (self.C - self.L) ** 2) / (2 * self.C * (self.C - self.L))

    def summary(self) -> dict[str, float]:
        """The constants and all that derives from them, by name. Speeds are left out if the density is unknown."""
        speeds = () if self.density is None else ("density", "vph", "vpv", "vsh", "vsv")
        ratios = ("p_anisotropy", "s_anisotropy", "radial_xi", "radial_phi", "radial_eta")
        thomsen = ("thomsen_epsilon", "thomsen_gamma", "thomsen_delta")
        # On NumPy values the properties compile nothing.
        host = jax.tree.map(np.asarray, self)
        return {name: float(getattr(host, name)) for name in (*LOVE, *speeds, *ratios, *thomsen)}


class Isotropic(Elastic):
    """The second-order part of a nonlinear isotropic solid."""

    bulk: Array
    shear: Array
    density: Array | None

    def __init__(self, bulk: ArrayLike, shear: ArrayLike, density: ArrayLike | None) -> None:
        check_range("the bulk modulus", bulk, 0)
        check_range("the shear modulus", shear, 0)
        self.bulk, self.shear, self.density = as_real(bulk), as_real(shear), _density(density, bulk)

    def __repr__(self) -> str:
        moduli = [field.name for field in fields(self) if field.name != "density"]
        return describe(self, dict.fromkeys(moduli, "GPa") | {"density": "g/cm³"})

    @property
    def lame(self) -> Array:
        """Lamé's λ."""
        return lame_modulus(self.bulk, self.shear)

    @property
    def matrix(self) -> Float[Array, "6 6"]:
        """The Voigt matrix at zero stress."""
        return Hexagonal.isotropic(self.bulk, self.shear).matrix
