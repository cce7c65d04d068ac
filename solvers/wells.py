"""From a well log to a 3-D model that passes through it."""

import warnings
from collections.abc import Sequence
from typing import Any

import jax
import numpy as np
from jaxtyping import PRNGKeyArray

import effective_media as em
import randfield as rf
from effective_media.internal import isotropic_profiles, rock_record
from randfield.internal import check_range

_EXCESSIVE = 1.5  # times the log's own std; a log of few correlation lengths may fall short by less than this
_READINGS = 400  # enough to find a mean over pairs


def simulate_well(
    log: em.WellLog,
    model: rf.VonKarman | rf.Triaxial,
    grid: rf.Grid,
    key: PRNGKeyArray,
    *,
    std: float,
    cap_std: bool = False,
    position: Sequence[float] | None = None,
    top: float | None = None,
    trend: int = 1,
    noise: float = 0.0,
    rock: em.Elastic | None = None,
    dtype: Any = float,
) -> em.ElasticVolume:
    """Draw a scalar speed perturbation u about a log's trend, which equals the log's own in a vertical well.

    The speed is the trend's times 1 + u, and ln(1 + u) is Gaussian, as the fit of a log has it. The well's values are
    the readings nearest to the grid's depths, and gaps are left free. Beyond the log the trend stays level.

    Args:
        log: as from `em.read_well_log`.
        model: the statistics of ln(1 + u), as from a fit of the log.
        grid: the box. It must have two depths or more within the log.
        key: a JAX random key.
        std: the standard deviation of ln(1 + u), which is the root of the fit's variance.
        cap_std: if `std` is far above what the readings show, whether to use theirs. Either way it is warned of.
        position: the well's x and y, in km. Default: the middle node.
        top: depth of the first layer of points in km. Default: the log's first.
        trend: the degree of the polynomial in depth that is fitted to ln(speed), as in the fit.
        noise: the standard error of the log's ln(speed).
        rock: gives the density and the ratio of P to S speed. Default: peridotite.
        dtype: float32 or float64, for the field.

    Returns:
        The field with its trend. Its `log_speed` profile is that trend, in km/s.
    """
    check_range("std", std, 0, 1)
    check_range("trend", trend, 0, 5, include_low=True, include_high=True)
    top, read = float(log.depth[0]) if top is None else top, np.isfinite(log.velocity)
    depth, step = top + grid.coordinates(2), float(np.median(np.diff(log.depth)))
    curve = np.polynomial.Legendre.fit(log.depth[read], np.log(log.velocity[read]), trend)
    nearest = np.round(np.interp(depth, log.depth, np.arange(log.depth.size))).astype(int)
    met = read[nearest] & (np.abs(log.depth[nearest] - depth) < 0.51 * step)
    # Where the grid is finer than the log, each reading goes to one depth, and the field is free between them.
    by_distance = np.argsort(np.abs(log.depth[nearest] - depth), kind="stable")
    met &= np.isin(np.arange(depth.size), by_distance[np.unique(nearest[by_distance], return_index=True)[1]])
    if met.sum() < 2:
        raise ValueError(
            f"the log spans {log.depth[0]:g} to {log.depth[-1]:g} km, and has a reading at {met.sum()} of the box's "
            f"depths, {depth[0]:g} to {depth[-1]:g} km: change `top` or `spacing`"
        )
    well = [grid.coordinates(axis)[grid.shape[axis] // 2] for axis in (0, 1)] if position is None else position
    speed = np.exp(curve(np.clip(depth, log.depth[0], log.depth[-1])))
    points = np.column_stack([np.tile(well, (met.sum(), 1)), grid.coordinates(2)[met]])
    values = np.log(log.velocity[nearest] / speed)[met]
    own = _std_that_matches(model, log.depth[read], np.log(log.velocity[read]) - curve(log.depth[read]), trend)
    if std > _EXCESSIVE * own > 0:
        outcome = f"So {own:.2g} is used; `std` sets another" if cap_std else "So the well is quieter than the rest"
        warnings.warn(
            f"a std of {std:.2g} is far above the {own:.2g} that the log's readings show; a fit may put the rest at "
            f"scales finer than the tool. {outcome}",
            stacklevel=2,
        )
        std = own if cap_std else std
    u = np.expm1(
        std * np.asarray(rf.sample_conditional(model, grid, key, points, values / std, noise / std, dtype=dtype))
    )
    solid = em.isotropic_part(em.material() if rock is None else rock)
    profiles = isotropic_profiles(solid, speed / float(solid.vsv if log.is_shear else solid.vpv)) | {"log_speed": speed}
    record = {"std": std, "n": 0, "well_x": float(well[0]), "well_y": float(well[1]), "conditions": int(met.sum())}
    return em.ElasticVolume(
        rf.Field(u, grid, model.parameters() | record | rock_record(solid), (0.0, 0.0, top), profiles), solid
    )


def _std_that_matches(model: rf.VonKarman | rf.Triaxial, depth: np.ndarray, residual: np.ndarray, trend: int) -> float:
    """The model's std at which a log of it, less its trend, has on average the variance of this one."""
    depth = depth[:: max(1, depth.size // _READINGS)]
    with jax.enable_x64(True):  # where the structures are far longer than the log, all is in the last digits of ρ
        correlation = np.asarray(model.correlation((depth[:, None] - depth)[..., None] * [0, 0, 1]))
    removed = np.linalg.qr(np.polynomial.legendre.legvander((depth - depth.mean()) / np.ptp(depth), trend))[0]
    share = 1 - np.trace(removed.T @ correlation @ removed) / depth.size
    return float(residual.std() / np.sqrt(max(share, 1e-12)))
