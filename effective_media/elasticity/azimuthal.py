"""How a tensor's waves vary with azimuth."""

from typing import Any

import numpy as np

from effective_media.elasticity.notation import INDEX
from effective_media.elasticity.tensors import Elastic, Hexagonal


def azimuthal_anisotropy(tensor: Elastic) -> dict[str, float]:
    """The anisotropy that `Stiffness.radial` averages away, by name. Each share is 2(max − min)/(max + min).

    - `azimuthal_p`: of P waves that travel horizontally, with `fast_p_azimuth` in degrees from x toward y.
    - `azimuthal_sv`: the 2ψ variation of horizontal SV, which Rayleigh waves feel (Montagner and Nataf 1986).
    - `vertical_splitting`: between the two vertical shear waves, with `fast_s_azimuth` the faster's motion.

    An azimuth is NaN where there is no such anisotropy.

    Args:
        tensor: one tensor, in GPa.

    Examples:
        >>> from effective_media import material
        >>> round(azimuthal_anisotropy(material("olivine_crystal"))["vertical_splitting"], 3)
        0.092
    """
    matrix = np.asarray(tensor, dtype=float)
    if matrix.shape != (6, 6):
        raise ValueError(f"this needs one tensor, not an array of shape {matrix.shape}")
    rank4, azimuth = matrix[INDEX[:, :, None, None], INDEX], np.radians(np.arange(0, 180, 0.1))
    rays = np.stack([np.cos(azimuth), np.sin(azimuth), 0 * azimuth], axis=1)
    p = np.linalg.eigvalsh(np.einsum("ijkl,aj,al->aik", rank4, rays, rays))[:, 2]
    (slow, fast, _), motions = np.linalg.eigh(rank4[:, 2, :, 2])

    def share(moduli: np.ndarray) -> float:
        return float(np.ptp(np.sqrt(moduli)) * 2 / (np.sqrt(moduli.max()) + np.sqrt(moduli.min())))

    def pointing(angle: float, size: float) -> float:
        return float(np.round(np.degrees(angle), 4) % 180) if size > 1e-6 else np.nan  # less is rounding in float32

    splitting = share(np.array([slow, fast]))
    return {
        "azimuthal_p": share(p),
        "fast_p_azimuth": pointing(azimuth[p.argmax()], share(p)),
        "azimuthal_sv": share(np.linalg.eigvalsh(matrix[3:5, 3:5])),
        "vertical_splitting": splitting,
        "fast_s_azimuth": pointing(np.arctan2(motions[1, 1], motions[0, 1]), splitting),
    }


def full_summary(tensor: Any) -> dict[str, float]:
    """A tensor's `summary`, and unless it is a `Hexagonal` its `azimuthal_anisotropy`."""
    return tensor.summary() | ({} if isinstance(tensor, Hexagonal) else azimuthal_anisotropy(tensor))
