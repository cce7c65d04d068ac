"""Built-in materials. They are built in NumPy, so that looking one up compiles nothing."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from effective_media.elasticity.notation import MANDEL
from effective_media.elasticity.tensors import LOVE, PROJECTION, Elastic, Hexagonal, Stiffness, isotropic_moduli
from effective_media.prestress import finite_strain, third_order


def _orthorhombic(c11: float, c22: float, c33: float, c12: float, c13: float, c23: float, *shear: float) -> np.ndarray:
    matrix = np.diag([c11, c22, c33, *shear]).astype(float)
    matrix[[0, 0, 1], [1, 2, 2]] = matrix[[1, 2, 2], [0, 0, 1]] = c12, c13, c23
    return matrix


# San Carlos olivine (Abramson et al. 1997), with a, b, c along x, y, z.
_OLIVINE = _orthorhombic(320.5, 196.5, 233.5, 68.1, 71.6, 76.8, 64, 77, 78.7)
# As tabulated by Browaeys and Chevrot (2004).
_ENSTATITE = _orthorhombic(225, 214, 178, 54, 72, 53, 78, 82, 76)


def _olivine_about_a() -> np.ndarray:
    a_to_z = [1, 2, 0, 4, 5, 3]
    return np.tensordot(PROJECTION, _OLIVINE[np.ix_(a_to_z, a_to_z)] * np.outer(MANDEL, MANDEL), 2)


def _peridotite() -> Hexagonal:
    enstatite = Hexagonal.isotropic(*isotropic_moduli(_ENSTATITE))
    constants = 0.7 * _olivine_about_a() + 0.3 * np.array([getattr(enstatite, name) for name in LOVE])
    return Hexagonal(*constants, density=3.34)  # type: ignore[misc]


_MATERIALS: dict[str, Callable[[], Elastic]] = {
    "peridotite": _peridotite,
    "olivine": lambda: Hexagonal(*_olivine_about_a(), density=3.355),  # type: ignore[misc]
    "olivine_crystal": lambda: Stiffness(_OLIVINE, 3.355),
    "enstatite": lambda: Stiffness(_ENSTATITE, 3.305),  # the density that gives the mix 3.34
    **{name: partial(third_order.Murnaghan, *row) for name, row in third_order.TABLE.items()},
    **{name: partial(finite_strain.FiniteStrain.from_derivatives, *row) for name, row in finite_strain.TABLE.items()},
}
MATERIALS = tuple(_MATERIALS)
"""The names that `material` knows."""


def material(name: str = "peridotite") -> Any:
    """A built-in material.

    - `peridotite`: the Voigt mix of 70% `olivine` and 30% isotropic enstatite. It stands in for the pyrolite of
      Jordan and Gaherty (1995), whose constants they do not print.
    - `olivine`: `olivine_crystal` averaged about its a axis, which is turned to z.
    - `olivine_crystal`, `enstatite`: the orthorhombic single crystals.
    - The rest of `MATERIALS` are Engelhard's `Murnaghan` solids, and the `FiniteStrain` ones of Sammis et al. (1970).

    Args:
        name: one of `MATERIALS`.

    Examples:
        >>> round(float(material("olivine").C), 1)
        320.5
    """
    if name.lower() not in _MATERIALS:
        raise ValueError(f"material = {name!r} is not one of {', '.join(MATERIALS)}")
    return _MATERIALS[name.lower()]()


def rock_record(rock: Hexagonal) -> dict[str, float]:
    """A rock as a stored result holds it: rock_A to rock_N, and rock_density if it has one."""
    values = {f"rock_{name}": getattr(rock, name) for name in (*LOVE, "density")}
    return {name: float(value) for name, value in values.items() if value is not None}


def recorded_rock(record: Mapping[str, Any]) -> Hexagonal:
    """The rock of a stored result, or the default one if it names none."""
    if "rock_A" not in record:
        return material()
    return Hexagonal(**{name: record.get(f"rock_{name}") for name in (*LOVE, "density")})  # type: ignore[arg-type]
