"""Statistics with no symmetry: a lineated fabric, in structures that dip or are elongated."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from randfield.arguments.arrays import array_library, as_real, is_traced
from randfield.arguments.ranges import check_range
from randfield.correlation import Statistics, lower_root
from randfield.devices.precision import HIGHEST
from randfield.geology import Principal, line_frame, plane_frame, principal
from randfield.results import describe
from randfield.von_karman import DEFAULTS, VonKarman

_ENTRIES = {"xx": (0, 0), "yy": (1, 1), "zz": (2, 2), "yz": (1, 2), "xz": (0, 2), "xy": (0, 1)}
# Of two principal sizes. A tilted matrix holds its least eigenvalue to the rounding of its largest.
_WIDEST_RATIO = {4: 300, 8: 1e5}  # by the bytes in a float


class Triaxial(Statistics):
    """A random field of axes with a full covariance, in structures with a full metric.

    `VonKarman` is the case of covariance diag(1, 1, 1/ξ²) and metric k² diag(1, 1, η²).

    Attributes:
        covariance: of s at a point, 3×3. For n = 0 its scale does not matter.
        metric: 3×3, in 1/km². The correlation at a lag x depends on r² = xᵀ·metric·x.
        D: fractal dimension of the 3-D field, 3 ≤ D < 4.

    >>> slab = Triaxial.from_angles(lengths=(100, 100, 10), strike=0, dip=30, D=3.5)
    >>> slab.structures
    100 : 100 : 10, short axis 270°/60°
    """

    covariance: Array
    metric: Array
    D: Array

    def __init__(self, *, covariance: Float[ArrayLike, "3 3"], metric: Float[ArrayLike, "3 3"], D: ArrayLike) -> None:
        check_range("D", D, 3, 4, include_low=True)
        self.covariance, self.metric, self.D = (
            _checked("covariance", covariance),
            _checked("metric", metric),
            as_real(D),
        )

    def __repr__(self) -> str:
        concrete = not is_traced(self) and np.shape(self.metric) == (3, 3) and bool(self.valid)
        return describe(self, dict.fromkeys(["fabric", "structures", "D"] if concrete else vars(self), ""))

    @classmethod
    def from_angles(
        cls,
        *,
        lengths: Sequence[float] | ArrayLike,
        D: ArrayLike,
        ratios: Sequence[float] | ArrayLike = (1.0, 1.0, 1.0),
        strike: ArrayLike = 0.0,
        dip: ArrayLike = 0.0,
        rake: ArrayLike = 0.0,
        trend: ArrayLike | None = None,
        plunge: ArrayLike | None = None,
    ) -> Self:
        """A model from sizes and geological angles, in degrees. With no angles its three axes are x, y and z.

        Args:
            lengths: correlation lengths in km: along the rake, across it in the plane, and normal to the plane.
            D: fractal dimension.
            ratios: standard deviations of s along the same three axes. (1, 1, 1/ξ) is a girdle in the plane.
            strike: the plane's azimuth. It dips to the right of that.
            dip: from 0 to 90.
            rake: the angle in the plane from the strike toward down dip.
            trend: with `plunge`, another line for the first of the `ratios`, such as a direction of flow.
            plunge: below the horizontal.
        """
        for name, sizes in (("lengths", lengths), ("ratios", ratios)):
            if len(sizes if isinstance(sizes, Sequence) else np.ravel(np.zeros(np.shape(sizes)))) != 3:
                raise ValueError(f"{name} = {sizes} must be three numbers")
            check_range(name, sizes, 0)
        xp = jnp if is_traced(lengths, ratios) else np
        plane = own = plane_frame(strike, dip, rake)
        if trend is not None or plunge is not None:
            own = line_frame(0.0 if trend is None else trend, 0.0 if plunge is None else plunge, plane)
        squares, inverse_squares = (xp.diag(xp.asarray(sizes, float) ** p) for sizes, p in ((ratios, 2), (lengths, -2)))
        return cls(covariance=_turned(squares, own), metric=_turned(inverse_squares, plane), D=D)

    def tilted(self, strike: ArrayLike = 0.0, dip: ArrayLike = 0.0, rake: ArrayLike = 0.0) -> Self:
        """The whole medium turned, so that its x-y plane has this strike and dip, and its x axis this rake."""
        frame = plane_frame(strike, dip, rake)
        return type(self)(covariance=_turned(self.covariance, frame), metric=_turned(self.metric, frame), D=self.D)

    @property
    def valid(self) -> Array:
        """Whether both matrices are positive definite and D is in range. If not, as under `jit`, results are NaN."""
        least = jnp.minimum(*(lower_root(matrix).diagonal().min() for matrix in (self.covariance, self.metric)))
        return (least > 0) & (self.D >= 3) & (self.D < 4)

    @property
    def fabric(self) -> Principal:
        """The standard deviations of s, as `.sizes`, with their `.axes`, `.trend` and `.plunge`."""
        return principal(self.covariance)

    @property
    def structures(self) -> Principal:
        """Likewise the correlation lengths, in km."""
        return principal(np.linalg.inv(np.asarray(self.metric, dtype=float)))

    def parameters(self) -> dict[str, float]:
        """The thirteen numbers by name: covariance_xx to metric_xy, and D."""
        matrices = {name: np.asarray(getattr(self, name)) for name in ("covariance", "metric")}
        entries = {f"{name}_{pair}": float(m[at]) for name, m in matrices.items() for pair, at in _ENTRIES.items()}
        return entries | {"D": float(self.D)}


def _turned(matrix: Any, frame: Any) -> Any:
    if array_library(matrix, frame) is np:
        return frame @ np.asarray(matrix, dtype=float) @ frame.T
    return jnp.einsum("ia,ab,jb->ij", frame, matrix, frame, precision=HIGHEST)


def _checked(name: str, given: Any) -> Array:
    matrix = as_real(given)
    if matrix.shape != (3, 3):
        raise ValueError(f"{name} must be a 3×3 matrix, not of shape {matrix.shape}: for several models, use jax.vmap")
    if is_traced(matrix):
        return matrix
    check_range(name, host := np.asarray(matrix, dtype=float))
    if np.abs(host - host.T).max() > 1e-5 * np.abs(host).max():
        raise ValueError(f"the {name} is not symmetric")
    scale = np.sqrt(np.abs(host.diagonal())) + 1e-300
    least = np.linalg.eigvalsh(host / scale[:, None] / scale)[0] if host.diagonal().min() > 0 else 0
    if least <= 0:
        raise ValueError(f"the {name} is not positive definite")
    if least * (widest := _WIDEST_RATIO[matrix.dtype.itemsize]) ** 2 < 1:
        raise ValueError(
            f"the {name} is tilted with a ratio of sizes over {widest:g}, which {matrix.dtype} cannot hold"
        )
    return as_real((host + host.T) / 2)


def symmetric(entries: Sequence[float]) -> np.ndarray:
    """The matrix with these xx, yy, zz, yz, xz and xy."""
    matrix = np.zeros((3, 3))
    for (i, j), entry in zip(_ENTRIES.values(), entries, strict=True):
        matrix[i, j] = matrix[j, i] = entry
    return matrix


def recorded_model(record: Mapping[str, Any]) -> VonKarman | Triaxial | None:
    """The model whose `parameters` a stored result holds, if it holds those of the structures."""
    if "metric_xx" in record:
        covariance, metric = (symmetric([record[f"{n}_{pair}"] for pair in _ENTRIES]) for n in ("covariance", "metric"))
        return Triaxial(covariance=covariance, metric=metric, D=record["D"])
    if {"eta", "k", "D"} <= record.keys():
        return VonKarman(**{name: record.get(name, default) for name, default in DEFAULTS.items()})
    return None


def require_upright(model: Any, what: str) -> None:
    """Refuse a triaxial model where the theory needs symmetry about the vertical."""
    if isinstance(model, Triaxial):
        raise ValueError(f"{what} is not available for a Triaxial model: it needs a VonKarman, symmetric about z")
