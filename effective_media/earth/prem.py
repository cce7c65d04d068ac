"""The Preliminary Reference Earth Model (Dziewonski and Anderson 1981)."""

import numpy as np

from effective_media.earth.model import EARTH_RADIUS, EarthModel

CORE_DEPTH = 2891.0
_Q_KAPPA = 57823.0
_LOWER_MANTLE = [7.9565, -6.4761, 5.5283, -3.0807]
# Polynomials in radius/6371 km: density, vp and vs, or density, vpv, vph, vsv, vsh and radial_eta.
_LID = [[2.691, 0.6924], [0.8317, 7.218], [3.5908, 4.6172], [5.8582, -1.4678], [-1.0839, 5.7176], [3.3687, -2.4778]]
# For each layer: its bottom in km, Qμ, and the polynomials.
_LAYERS: list[tuple[float, float, list[list[float]]]] = [
    (15, 600, [[2.6], [5.8], [3.2]]),
    (24.4, 600, [[2.9], [6.8], [3.9]]),
    (80, 600, _LID),
    (220, 80, _LID),
    (400, 143, [[7.1089, -3.8045], [20.3926, -12.2569], [8.9496, -4.4597]]),
    (600, 143, [[11.2494, -8.0298], [39.7027, -32.6166], [22.3512, -18.5856]]),
    (670, 143, [[5.3197, -1.4836], [19.0957, -9.8672], [9.9839, -4.9324]]),
    (771, 312, [_LOWER_MANTLE, [29.2766, -23.6027, 5.5242, -2.5514], [22.3459, -17.2473, -2.0834, 0.9783]]),
    (2741, 312, [_LOWER_MANTLE, [24.952, -40.4673, 51.4832, -26.6419], [11.1671, -13.7818, 17.4575, -9.2777]]),
    (CORE_DEPTH, 312, [_LOWER_MANTLE, [15.3891, -5.3181, 5.5242, -2.5514], [6.9254, 1.4672, -2.0834, 0.9783]]),
    (5149.5, np.inf, [[12.5815, -1.2638, -3.6426, -5.5281], [11.0487, -4.0362, 4.8023, -13.5732], [0]]),
    (EARTH_RADIUS, 84.6, [[13.0885, 0, -8.8381], [11.2622, 0, -6.364], [3.6678, 0, -4.4475]]),
]


def _layer(top: float, bottom: float, rows: int, polynomials: list[list[float]]) -> list[np.ndarray]:
    if len(polynomials) == 3:
        polynomials = [*(polynomials[index] for index in (0, 1, 1, 2, 2)), [1]]
    depth = np.linspace(top, bottom, rows)
    return [depth, *(np.polyval(terms[::-1], 1 - depth / EARTH_RADIUS) for terms in polynomials)]


def prem(*, whole: bool = False, ocean: bool = False) -> EarthModel:
    """PREM at a period of 1 s. It is anisotropic from 24.4 to 220 km.

    Args:
        whole: give all of it, with its Q. Default: the top 400 km, without.
        ocean: put its 3 km of water in place of the top of the crust.
    """
    top, layers = 3.0 * ocean, [(3.0, np.inf, [[1.02], [1.45], [0.0]])] * ocean + _LAYERS
    if not whole:
        spans = [
            (top, 15, 2, _LAYERS[0][2]),
            (15, 24.4, 2, _LAYERS[1][2]),
            (24.4, 220, 21, _LID),
            (220, 400, 2, _LAYERS[4][2]),
        ]
        columns = np.concatenate([_layer(*span) for span in [(0, top, 2, layers[0][2])] * ocean + spans], axis=1)
        return EarthModel(*columns, reference_period=1.0)  # type: ignore[misc]
    parts, top = [], 0.0
    for bottom, q_mu, polynomials in layers:
        rows = 1 + int(np.ceil((bottom - top) / (10 + top / 25)))
        qualities = np.outer([q_mu, 1327.7 if bottom == EARTH_RADIUS else _Q_KAPPA], np.ones(rows))
        parts.append([*_layer(top, bottom, rows, polynomials), *qualities])
        top = bottom
    return EarthModel(*np.concatenate(parts, axis=1), reference_period=1.0)  # type: ignore[misc]
