"""From a 1-D Earth model to a 3-D one."""

import warnings
from typing import Any

import numpy as np
from jaxtyping import PRNGKeyArray

import effective_media as em
import randfield as rf
from effective_media.internal import depth_profiles, rock_record
from randfield.internal import check_range
from solvers.inversion.layered_fit import LayeredFit
from solvers.inversion.profiles import Profile
from solvers.inversion.saved import SavedProfile


def simulate_earth(
    profile: Profile | LayeredFit | SavedProfile,
    grid: rf.Grid,
    key: PRNGKeyArray,
    *,
    eta: float | None = None,
    k: float | None = None,
    D: float | None = None,
    std: float | None = None,
    top: float | None = None,
    periodic: bool = False,
    dtype: Any = float,
) -> em.ElasticVolume:
    """Draw a 3-D model whose long-wave (self-consistent) tensor at every depth is that of an Earth model.

    The axes follow the fitted ξ(z). What they cannot supply is added as a part that is uniform at each depth:
    `long_waves()` of the result gives its share.

    Args:
        profile: the result of `fit_earth_model` or `fit_dispersion`.
        grid: the box, which must lie in solid rock within the model.
        key: a JAX random key.
        eta: how flat the structures are. Default: the value that the fit used.
        k: inverse horizontal correlation length in 1/km, unless the fit holds one.
        D: fractal dimension, unless the fit holds one.
        std: draw a scalar speed perturbation of this standard deviation, such as 0.03, in place of axes.
        top: depth of the first layer of points in km. Default: the top of the solid part.
        periodic: whether the random numbers repeat across the faces.
        dtype: float32 or float64, for the field.

    Returns:
        The field with its rock. `rf.write_field(path, volume.field)` stores it.
    """
    given = {name: float(value) for name, value in (("eta", eta), ("k", k), ("D", D)) if value is not None}
    values = {"eta": 1.0} | profile.held | given
    if missing := [name for name in ("k", "D") if name not in values]:
        raise ValueError(f"an Earth model says nothing of the structures' size or roughness: give `{missing[0]}`")
    model, earth = rf.VonKarman(**values), profile.model
    if profile.n and std is None:
        raise ValueError(f"a field that follows an Earth model needs n = 0, not {profile.n}")
    if std is None and not np.isclose(values["eta"], profile.held.get("eta", values["eta"])):
        warnings.warn(
            f"xi was fitted at eta = {profile.held['eta']:.4g}, and the field has eta = {values['eta']:g}. The uniform "
            "part makes up the difference; for one eta throughout, fix `eta` in the fit",
            stacklevel=2,
        )
    if not earth.solid.any():
        raise ValueError("the Earth model has no solid part")
    top = float(earth.depth[earth.solid][0]) if top is None else top
    check_range("top", top)
    if std is not None:
        # Beyond this a Gaussian perturbation makes some speeds negative.
        check_range("std", std, 0, 0.25, include_high=True)
        values["std"] = std = float(std)
    profiles = depth_profiles(earth, profile.xi, top + grid.coordinates(2), profile.rock, values["eta"], std)
    if std is None:
        drawn = np.array(rf.sample(model, grid, key, periodic, dtype=dtype))
        drawn[..., 2] /= profiles["xi_profile"]
    else:
        drawn = std * np.asarray(rf.sample_scalar(model, grid, key, periodic, dtype=dtype))
    attributes = values | {"n": 0, "periodic": periodic} | rock_record(profile.rock)
    return em.ElasticVolume(rf.Field(drawn, grid, attributes, (0.0, 0.0, top), profiles), profile.rock)
