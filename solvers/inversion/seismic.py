"""Anisotropy and scattering loss as data."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, Literal, get_args

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

import effective_media as em
from effective_media import Elastic
from effective_media.internal import (
    LOSSES,
    RATIOS,
    LossTables,
    SelfConsistentLosses,
    Theory,
    as_hexagonal,
    reference_speeds,
    scattering_strength,
    strength_exponent,
    theories_for,
    theory_error,
)
from randfield import VonKarman
from randfield.internal import PARAMETERS, check_range, describe
from solvers.inversion.data import Data, Values, evaluator, model_of
from solvers.inversion.result import Solution

Average = Literal["born", "voigt", "self_consistent"]


def check_average(method: str) -> None:
    """Raise ValueError unless a fit can use this average."""
    if method not in get_args(Average):
        raise ValueError(f"method = {method!r} must be one of {', '.join(get_args(Average))}")


def host_rock(rock: Elastic | None) -> em.Hexagonal:
    """The rock, or peridotite, in NumPy."""
    return jax.tree.map(lambda leaf: np.array(leaf, dtype=float), as_hexagonal(em.material() if rock is None else rock))


def averaged(medium: em.RandomMedium, method: Average) -> Array:
    """The three ratios of an average, which are NaN where it fails."""
    tensor = em.voigt(medium) if method == "voigt" else getattr(em, method)(medium, throw=False)
    return jnp.stack([getattr(tensor, name) for name in RATIOS])


class SeismicData(Data):
    """Observations of p_anisotropy, s_anisotropy, radial_eta and the total 1/Q, for a known rock.

    The ratios come from the average `method`, and the losses from `em.scattering`: by its self-consistent theory if
    that is the method and n = 0, and otherwise by Born's.

    Args:
        observations: a list of `em.Observation`, as from `em.read_observations`.
        rock: the rock's tensor. Default: peridotite.
        method: the average that predicts the ratios: born, voigt or self_consistent.
        n: the strength exponent: the stiffness scales as |s|ⁿ.
    """

    rock: em.Hexagonal
    value: np.ndarray
    sigma: np.ndarray
    place: np.ndarray  # of each observation among the three ratios and then the losses
    ray: np.ndarray
    frequency: np.ndarray
    incidence: np.ndarray  # of each loss
    tables: LossTables | SelfConsistentLosses | None
    method: Average = eqx.field(static=True)
    n: float = eqx.field(static=True)
    names: tuple[str, ...] = eqx.field(static=True)
    has_ratios: bool = eqx.field(static=True)

    @jax.enable_x64(True)
    def __init__(
        self,
        observations: Sequence[em.Observation],
        rock: Elastic | None = None,
        *,
        method: Average = "born",
        n: float = 0,
    ) -> None:
        check_average(method)
        if not observations:
            raise ValueError("there are no observations")
        self.rock = host_rock(rock)
        self.method, self.n = method, strength_exponent(n)
        self.value, self.sigma = np.array([(row.value, row.sigma) for row in observations], dtype=float).T
        is_loss = np.array([row.quantity in LOSSES for row in observations])
        ratio = [RATIOS.index(row.quantity) if row.quantity in RATIOS else 0 for row in observations]
        self.place, self.has_ratios = np.where(is_loss, 2 + np.cumsum(is_loss), ratio), not is_loss.all()
        losses = [row for row in observations if row.quantity in LOSSES]
        keys = np.array([(LOSSES.index(row.quantity), row.incidence) for row in losses], dtype=float).reshape(-1, 2)
        rays, self.ray = np.unique(keys, axis=0, return_inverse=True)
        self.frequency = np.array([row.frequency for row in losses], dtype=float)
        self.incidence = keys[:, 1]
        self.names = PARAMETERS if losses else ("xi",) if method == "voigt" else ("xi", "eta")
        self.tables = None
        if losses:
            medium = em.RandomMedium(self.rock, VonKarman(k=1.0, D=3.5), self.n)
            medium.rock.known_density()
            build = partial(LossTables, medium) if self.theory == "born" else SelfConsistentLosses
            self.tables = build(jnp.asarray(rays[:, 0], int), em.direction(rays[:, 1]))

    @property
    def theory(self) -> Theory:
        """The theory of scattering that predicts the losses."""
        return theories_for(self.n)[-1] if self.method == "self_consistent" else "born"

    def __repr__(self) -> str:
        return describe(self, {"value": "", "sigma": "", "rock": "", "method": "", "n": ""})

    def predictor(self) -> Callable[[Mapping[str, float]], np.ndarray]:
        """`predict` on the host, by the program that a fit compiles."""
        evaluate = evaluator(SeismicData.residuals, self, tuple(sorted({*PARAMETERS} - {*self.names})))
        return lambda values: self.value + self.sigma * evaluate(values)[:, 0]

    def loss_curves(self, values: Mapping[str, float], frequency: np.ndarray) -> np.ndarray:
        """The model's 1/Q for each observed wave and incidence, at these frequencies: (rays, frequencies)."""
        assert self.tables
        rays, medium = np.arange(len(self.tables.waves)), em.RandomMedium(self.rock, model_of(values), self.n)
        curves = jax.jit(type(self.tables).inverse_q)(
            self.tables, medium, rays.repeat(frequency.size), np.tile(frequency, rays.size)
        )
        return np.reshape(curves, (rays.size, -1))

    def predict(self, values: Values) -> Array:
        """The model's value for each observation."""
        medium = em.RandomMedium(self.rock, model_of(values), self.n)
        predicted = jnp.zeros(len(RATIOS))
        if self.has_ratios:
            predicted = averaged(medium, self.method)
        if self.tables:
            predicted = jnp.concatenate(
                [predicted, self.tables.inverse_q(medium, jnp.asarray(self.ray), jnp.asarray(self.frequency))]
            )
        return predicted[self.place]

    def residuals(self, values: Values) -> Array:
        """Prediction less observation, in standard errors."""
        return (self.predict(values) - self.value) / self.sigma

    @jax.enable_x64(True)
    def compared(self, solution: Solution) -> tuple[np.ndarray, np.ndarray]:
        """The observations, and what a fit predicts for them."""
        return self.value, self.predictor()(solution.values())

    @jax.enable_x64(True)
    def ratio_table(self, solution: Solution) -> list[dict[str, Any]]:
        """Each observed ratio beside the fit's. Beside Born's stands the self-consistent one for the same medium."""
        rows = [
            {"quantity": RATIOS[place], "value": value, "sigma": sigma, self.method: fitted}
            for place, sigma, value, fitted in zip(self.place, self.sigma, *self.compared(solution), strict=True)
            if place < len(RATIOS)
        ]
        if self.method != "born" or not rows:
            return rows
        tensor = em.self_consistent(em.RandomMedium(self.rock, model_of(solution.values()), self.n), throw=False)
        host = jax.tree.map(np.asarray, tensor)
        return [row | {"self_consistent": float(getattr(host, row["quantity"]))} for row in rows]

    def remarks(self, values: Mapping[str, float], intervals: Mapping[str, tuple]) -> list[str]:
        """Losses that are beyond single scattering, or measured more closely than the theory holds."""
        if not self.tables:
            return []
        medium = em.RandomMedium(self.rock, model_of(values), self.n)
        speed = np.asarray(reference_speeds(medium))[np.minimum(np.asarray(self.tables.waves), 1)][self.ray]
        loss, travel = self.value[self.place >= len(RATIOS)], em.direction(self.incidence)
        strength = scattering_strength(medium.model, loss, 2 * np.pi * self.frequency / speed, travel)
        beyond = int(np.sum(np.asarray(strength) >= 1))
        notes = [f"{beyond} of the losses are too large for single scattering, so the estimates are unreliable"][
            :beyond
        ]
        # The theory's error is much the same in every loss, so it does not average away as theirs do.
        error = float(np.median(theory_error(medium, self.theory, strength)))
        together = np.sum((loss / self.sigma[self.place >= len(RATIOS)]) ** 2) ** -0.5
        if error > together:
            better = "; `method` self_consistent is closer" * (self.theory != theories_for(self.n)[-1])
            notes.append(
                f"together the losses are measured to {together:.1%}, but the {self.theory} theory of scattering errs "
                f"by up to about {error:.0%} in this medium, which the intervals leave out{better}"
            )
        return notes

    def plausible(self) -> dict[str, tuple[float, float]]:
        """Lengths near the wavelengths that were observed."""
        return {"k": (self.frequency.min() / 3, 3 * self.frequency.max())} if self.tables else {}

    def with_values(self, value: np.ndarray, sigma: np.ndarray | None = None) -> "SeismicData":
        """The same design with other measurements. It reuses the tables, which saves time over many data sets."""
        check_range("value", value)
        check_range("sigma", self.sigma if sigma is None else sigma, 0)
        new = np.asarray(value, dtype=float), self.sigma if sigma is None else np.asarray(sigma, dtype=float)
        return eqx.tree_at(lambda data: (data.value, data.sigma), self, new)
