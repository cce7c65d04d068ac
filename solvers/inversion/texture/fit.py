"""From measured orientations to the covariance of the model's axes, with the tensors of both."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import jax
import numpy as np

import effective_media as em
import randfield as rf
from effective_media.internal import Summaries, full_summary
from randfield.internal import Principal, principal, tabulate
from solvers.inversion.intervals import Z_95
from solvers.inversion.texture.estimates import FEW_GRAINS, error_modes, moment_matched, most_likely
from solvers.inversion.texture.grains import grain_labels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CONE_95 = 2.448  # standard errors, for two degrees of freedom
_FEWEST_GRAINS = 4  # one that holds a third of the weight draws the whole likelihood onto itself
_NAMES = ("long", "middle", "short")
_NO_LENGTHS = (
    "orientations give no eta, k or D: a map is a mosaic of grains, whose sizes say nothing of the mantle's structures"
)


@dataclass(frozen=True, repr=False)
class OrientationFit:
    """The result of `fit_orientations`. It prints as a table.

    Attributes:
        covariance: the most likely one of s, 3×3, with trace 3.
        covariance_error: the standard error of each entry.
        fabric: its `.sizes` over the largest, with their `.axes`, `.trend` and `.plunge`.
        cones: for each axis, the angle in degrees within which it lies at 95%. It is 90 if the data leave it open.
        parameters: `middle_ratio` and `short_ratio`; and `xi`, of the covariance averaged about the vertical.
        std: their standard errors.
        intervals: their 95% intervals.
        moment_matched: the covariance that has the measured `orientation_tensor`. It differs if the fit is bad.
        orientation_tensor: the mean of ŝŝᵀ.
        poles: the measured axes, (count, 3).
        grains: how many grains they are in.
        effective_grains: the number of equal ones that they are worth.
        rock: the crystal averaged about the axis, or None if no crystal is known.
        tensors: the crystals' direct_voigt, direct_reuss and direct_hill, and the model's voigt, reuss and hill.
        notes: remarks in words.
    """

    covariance: np.ndarray
    covariance_error: np.ndarray
    fabric: Principal
    cones: np.ndarray
    parameters: dict[str, float]
    std: dict[str, float]
    intervals: dict[str, tuple[float, float]]
    moment_matched: np.ndarray
    orientation_tensor: np.ndarray
    poles: np.ndarray
    grains: int
    effective_grains: float
    rock: em.Hexagonal | None
    tensors: dict[str, em.Stiffness]
    notes: list[str]

    @property
    def xi(self) -> float:
        """The equivalent ξ, for the model that is symmetric about the vertical."""
        return self.parameters["xi"]

    def model(self, lengths: Sequence[float], D: float) -> rf.Triaxial:
        """A model with this covariance, and these correlation lengths in km along x, y and z. See its `tilted`."""
        return rf.Triaxial(covariance=self.covariance, metric=rf.Triaxial.from_angles(lengths=lengths, D=D).metric, D=D)

    def ladder(self) -> em.Ladder:
        """The crystals' tensors beside the model's."""
        summaries: Summaries = {name: full_summary(tensor) for name, tensor in self.tensors.items()}
        return em.Ladder(summaries, [])

    def summary(self) -> dict[str, Any]:
        """All but the poles, in the layout of `Fit.summary`."""
        plain = ("covariance", "covariance_error", "moment_matched", "orientation_tensor", "grains", "effective_grains")
        return {
            "parameters": {name: {"value": value, "std": self.std[name]} for name, value in self.parameters.items()},
            "intervals": self.intervals,
            "unconstrained": ["eta", "k", "D"],
            **{name: getattr(self, name) for name in plain},
            "count": len(self.poles),
            "axes": self.fabric._asdict() | {"cones": self.cones},
            "tensors": {name: {"matrix": np.asarray(one), **full_summary(one)} for name, one in self.tensors.items()},
            "notes": self.notes,
        }

    def __repr__(self) -> str:
        estimates = (
            [name, f"{value:.4g}", f"{self.std[name]:.2g}", "{:.3g} to {:.3g}".format(*self.intervals[name])]
            for name, value in self.parameters.items()
        )
        axes = zip(_NAMES, self.fabric.trend, self.fabric.plunge, self.cones, strict=True)
        lines = (
            [name, f"{trend:.1f}", f"{plunge:.1f}", f"{cone:.1f}" if cone < 90 else "open"]
            for name, trend, plunge, cone in axes
        )
        entries = (
            [name, *(f"{value:z.3f} ± {error:.3f}" for value, error in zip(*rows, strict=True))]
            for name, *rows in zip("xyz", self.covariance, self.covariance_error, strict=True)
        )
        parts = [
            f"{len(self.poles)} orientations in {self.grains} grains, worth {self.effective_grains:.0f} equal ones",
            tabulate(["", "value", "± error", "95% interval"], estimates),
            tabulate(["axis", "trend (°)", "plunge (°)", "95% cone (°)"], lines),
            tabulate(["covariance", *"xyz"], entries),
            *[repr(self.ladder())] * bool(self.tensors),
            "\n".join(f"- {note}" for note in self.notes),
        ]
        return "\n\n".join(parts)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw a pole figure of the measured axes over the fitted density."""
        from effective_media.plots import plot_poles

        return plot_poles(self.poles, self.covariance, ax)


def fit_orientations(
    orientations: em.Orientations,
    axis: str | Sequence[float] = "a",
    *,
    phase: int | str | None = None,
    crystal: em.Elastic | None = None,
) -> OrientationFit:
    """Fit the covariance of s to one axis of measured crystals, by maximum likelihood (Tyler 1987).

    Every point counts by its weight, and the errors count grains. Orientations say nothing of η, k or D.

    Args:
        orientations: as from `em.read_orientations`.
        axis: the crystal axis that s stands for: "a", "b", "c" or [u, v, w]. Olivine's a is its fast one.
        phase: the mineral, by number or name. Default: the only one, or else olivine.
        crystal: one crystal's tensor, in the Cartesian frame of the orientations. Default: olivine's, unless the
            mineral is named as another.
    """
    if not isinstance(orientations, em.Orientations):
        raise ValueError("give Orientations, as from em.read_orientations or em.Orientations.from_euler")
    chosen = orientations.select(phase)
    poles, weights, mineral = chosen.axes(axis), chosen.weights / chosen.weights.sum(), chosen.mineral
    labels = grain_labels(chosen, poles) if len(poles) > 1 else np.zeros(1, int)
    shares = np.bincount(labels, weights)
    if (effective := 1 / float(shares @ shares)) < _FEWEST_GRAINS:
        raise ValueError(
            f"these {len(poles)} orientations are worth {effective:.1f} equal grains, and a fit needs {_FEWEST_GRAINS}"
        )
    covariance, scatter = most_likely(poles, weights), (poles.T * weights) @ poles
    modes, fabric, matched = (
        error_modes(covariance, poles, weights, labels),
        principal(covariance),
        moment_matched(scatter),
    )
    parameters, std, intervals, cones = _estimates(covariance, fabric, modes, effective)
    notes = _remarks(parameters, std, principal(matched), effective) + _symmetry_remarks(mineral, axis)
    notes += [f"{chosen.unindexed} point(s) have no orientation, and are left out"] * bool(chosen.unindexed)
    if crystal is None and (mineral.is_olivine or not mineral.name):
        crystal = em.material("olivine_crystal")
        notes += ["the mineral is not named, and the tensors take it for olivine"] * (not mineral.name)
    rock, tensors = None, dict[str, em.Stiffness]()
    if crystal is None:
        notes.append(f"there are no tensors, since none is known for {mineral.name}: give `crystal`")
    else:
        rock, tensors = _tensors(chosen, crystal, mineral.direction(axis), covariance)
        direct, model = (np.asarray(tensors[name].mandel) for name in ("direct_voigt", "voigt"))
        anisotropy = np.linalg.norm(direct - np.asarray(em.isotropic_part(tensors["direct_voigt"]).mandel))
        missed = np.linalg.norm(model - direct) / max(anisotropy, 1e-6 * direct.max())
        notes.append(f"the model's Voigt tensor misses {missed:.0%} of the crystals' anisotropy, by norm")
    return OrientationFit(
        covariance,
        np.linalg.norm(modes, axis=0),
        fabric._replace(sizes=fabric.sizes / fabric.sizes[0]),
        cones,
        parameters,
        std,
        intervals,
        matched,
        scatter,
        poles,
        int(np.count_nonzero(shares)),
        effective,
        rock,
        tensors,
        [*notes, _NO_LENGTHS],
    )


def _estimates(covariance: np.ndarray, fabric: Principal, modes: np.ndarray, grains: float) -> tuple:
    """The ratios and ξ with their errors and intervals, and the axes' cones, all to first order in the logarithms."""
    from scipy.special import stdtrit

    widening = stdtrit(grains - 1, 0.975) / Z_95  # the errors are themselves estimates
    variances, own = fabric.sizes**2, fabric.axes @ modes @ fabric.axes.T
    logs = own.diagonal(axis1=1, axis2=2) / (2 * variances)
    level, level_change = covariance[0, 0] + covariance[1, 1], modes[:, 0, 0] + modes[:, 1, 1]
    changes = {
        "middle_ratio": (fabric.sizes[1] / fabric.sizes[0], logs[:, 1] - logs[:, 0]),
        "short_ratio": (fabric.sizes[2] / fabric.sizes[0], logs[:, 2] - logs[:, 0]),
        "xi": (np.sqrt(level / (2 * covariance[2, 2])), (level_change / level - modes[:, 2, 2] / covariance[2, 2]) / 2),
    }
    # Chance pushes equal sizes apart, so two count as distinct only beyond the limit for two degrees of freedom.
    gaps = np.abs(np.log(fabric.sizes[:, None] / fabric.sizes))
    distinct = gaps >= _CONE_95 * widening * np.linalg.norm(logs[:, :, None] - logs[:, None], axis=0)
    parameters, std, intervals = {}, {}, {}
    for place, (name, (value, change)) in enumerate(changes.items(), 1):
        parameters[name], std[name] = float(value), float(value * np.linalg.norm(change))
        low, high = value * np.exp(np.array([-1, 1]) * Z_95 * widening * np.linalg.norm(change))
        intervals[name] = float(low), float(high if name == "xi" else min(high, 1) if distinct[0, place] else 1)
    turns = np.linalg.norm(own, axis=0) / (np.abs(variances[:, None] - variances) + 1e-12 + np.diag([np.inf] * 3))
    cones = np.where(distinct.all(axis=1), np.degrees(_CONE_95 * widening * turns.max(axis=1)), 90)
    return parameters, std, intervals, np.minimum(cones, 90)


def _remarks(parameters: dict[str, float], std: dict[str, float], matched: Principal, grains: float) -> list[str]:
    notes = [f"with so few grains, {grains:.0f}, the errors are only a rough guide"] * (grains < FEW_GRAINS)
    ratios = dict(zip(("middle_ratio", "short_ratio"), matched.sizes[1:] / matched.sizes[0], strict=True))
    differ = any(abs(value - parameters[name]) > max(2 * std[name], 0.1 * value) for name, value in ratios.items())
    return [
        *notes,
        "matching the mean of the axes' products gives ratios of {:.3g} and {:.3g}".format(*ratios.values())
        + ", so the model fits these axes badly" * differ,
    ]


def _symmetry_remarks(mineral: Any, axis: str | Sequence[float]) -> list[str]:
    if mineral.cell is None:
        return []
    edges, direction = np.linalg.norm(mineral.cell, axis=1), mineral.direction(axis)
    equal = np.isclose(edges, np.roll(edges, -1), rtol=1e-4)
    if equal.all() or (equal[0] and abs(direction @ mineral.direction("c")) < 0.999):
        return [f"{mineral.name}'s symmetry gives this axis equals, and the file's choice among them is arbitrary"]
    return []


def _tensors(
    orientations: em.Orientations, crystal: em.Elastic, axis: np.ndarray, covariance: np.ndarray
) -> tuple[em.Hexagonal, dict[str, em.Stiffness]]:
    tensors = {f"direct_{name}": tensor for name, tensor in orientations.averages(crystal).items()}
    with jax.enable_x64(True):
        rock = em.hexagonal_part(em.Stiffness(np.asarray(crystal, dtype=float), crystal.density), axis).tensor
        medium = em.RandomMedium(rock, rf.Triaxial(covariance=covariance, metric=np.eye(3), D=3.5))  # none feels these
        voigt, reuss = np.asarray(em.voigt(medium)), np.asarray(em.reuss(medium))
        constants = np.asarray(rock.constants)
    matrices = {"voigt": voigt, "reuss": reuss, "hill": (voigt + reuss) / 2}
    tensors |= {name: em.Stiffness(matrix, crystal.density) for name, matrix in matrices.items()}
    return em.Hexagonal(*constants, density=crystal.density), tensors  # type: ignore[misc]
