"""A material under stress, by the fullest theory that its constants allow."""

import warnings
from collections.abc import Sequence

import numpy as np
from jaxtyping import ArrayLike

from effective_media.elasticity.decomposition import isotropic_part
from effective_media.elasticity.tensors import Elastic, lame_modulus
from effective_media.prestress.finite_strain import FiniteStrain
from effective_media.prestress.initial_stress import initial_stress
from effective_media.prestress.stress import as_stress
from effective_media.prestress.third_order import Murnaghan
from effective_media.waves.body import Prestressed

_LINEAR_RANGE = 0.3  # of a modulus; real rocks leave third-order elasticity well before


def under_stress(
    material: Elastic, stress: ArrayLike, murnaghan: Sequence[float] | None = None
) -> tuple[Elastic | Prestressed, str | None]:
    """The stressed medium, by third-order elasticity, finite strain, or else Dahlen's direct effect alone.

    It chooses on the host, so it cannot be traced: the theories themselves can.

    Args:
        material: a `Murnaghan` or `FiniteStrain` solid, or any tensor.
        stress: 3×3 or six components, in GPa with tension positive.
        murnaghan: l, m and n in GPa, to make a third-order solid of the material's isotropic part.

    Returns:
        The medium for `body_waves`, and the name of the theory, or None if there is no stress.
    """
    stress, rock = np.asarray(as_stress(stress)), material
    if not stress.any():
        return rock, None
    if murnaghan:
        if not np.allclose(rock, isotropic_part(rock), atol=1e-6 * float(rock.shear_modulus)):
            warnings.warn(
                "`murnaghan` is for an isotropic solid, so the material's own anisotropy is left out", stacklevel=2
            )
        l, m, n = murnaghan
        rock = Murnaghan(lame_modulus(rock.bulk_modulus, rock.shear_modulus), rock.shear_modulus, l, m, n, rock.density)
    if isinstance(rock, Murnaghan):
        stressed = rock.under(stress)
        if np.abs(stressed.rank4 - rock.rank4).max() > _LINEAR_RANGE * rock.matrix[0, 0]:
            warnings.warn(
                "the stress changes a modulus by over 30%, and third-order elasticity is only linear in it",
                stacklevel=2,
            )
        return stressed, "third-order elasticity"
    pressure, theory = -np.trace(stress) / 3, "direct effect only"
    if isinstance(rock, FiniteStrain):
        rock, theory = rock.at_pressure(pressure).tensor(), "finite strain"
    else:
        warnings.warn(
            "this material has no third-order constants, so `pressure` does nothing and only the direct effect of the "
            "deviator is shown: give `murnaghan`, or a material that has them",
            stacklevel=2,
        )
    return rock if np.allclose(stress, -pressure * np.eye(3), atol=1e-12) else initial_stress(rock, stress), theory
