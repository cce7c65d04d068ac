"""The flags of a tilted or triaxial model."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from cyclopts import Parameter

import randfield as rf
from experiments.cli.flags import given, unused
from randfield.internal import line_frame, plane_frame, symmetric

Three = tuple[float, float, float]
Six = tuple[float, float, float, float, float, float]
_GROUP = Parameter(group="Tilted and triaxial models")


@dataclass(frozen=True, kw_only=True)
class FabricOptions:
    lengths: Annotated[Three | None, _GROUP] = None
    "Correlation lengths in km along x, y and z, in place of --length and --eta."
    ratios: Annotated[Three | None, _GROUP] = None
    "Standard deviations of s along x, y and z, in place of --xi."
    metric: Annotated[Six | None, _GROUP] = None
    "In place of --lengths: its xx yy zz yz xz xy, in 1/km²."
    covariance: Annotated[Six | None, _GROUP] = None
    "In place of --ratios: its xx yy zz yz xz xy."
    strike: Annotated[float | None, _GROUP] = None
    "Turn the whole medium, so that its x-y plane has this strike, in degrees from north."
    dip: Annotated[float | None, _GROUP] = None
    "And dips by this much, to the right of the strike."
    rake: Annotated[float | None, _GROUP] = None
    "And its x axis lies at this angle from the strike, toward down dip."
    lineation: Annotated[tuple[float, float] | None, _GROUP] = None
    "TREND PLUNGE: then turn the axes alone, so that their x lies along this line."

    def triaxial(self, plain: rf.VonKarman, stored: Any, texture: np.ndarray | None) -> rf.VonKarman | rf.Triaxial:
        """The plain model, unless these flags, a `stored` model or a fitted `texture` make it triaxial."""
        if not isinstance(stored, rf.Triaxial):
            stored = plain
        for rivals in (
            given("covariance", "ratios", "xi"),
            given("metric", "lengths") + given("k", "length", "eta")[:1],
        ):
            if rivals[1:]:
                raise ValueError(f"{rivals[0]} and {rivals[1]} set the same thing: give one of them")
        if not (self.is_triaxial or stored is not plain or (texture is not None and not given("xi"))):
            return plain
        sized = rf.Triaxial.from_angles(lengths=self.lengths or (1, 1, 1), ratios=self.ratios or (1, 1, 1), D=plain.D)
        covariance = sized.covariance if self.ratios else stored.covariance if texture is None else texture
        covariance = plain.covariance if given("xi") else symmetric(self.covariance) if self.covariance else covariance
        metric = sized.metric if self.lengths else plain.metric if given("k", "length", "eta") else stored.metric
        level = rf.Triaxial(covariance=covariance, metric=symmetric(self.metric) if self.metric else metric, D=plain.D)
        angles = self.strike or 0.0, self.dip or 0.0, self.rake or 0.0
        model = level.tilted(*angles)
        if self.lineation:
            frame = line_frame(*self.lineation, plane_frame(*angles))
            model = rf.Triaxial(
                covariance=frame @ np.asarray(level.covariance) @ frame.T, metric=model.metric, D=plain.D
            )
        if all(
            np.allclose(getattr(model, m), getattr(level, m), 1e-9, 1e-12 * np.max(getattr(level, m)))
            for m in ("covariance", "metric")
        ):
            unused("the medium is symmetric under that turn", "strike", "dip", "rake", "lineation")
        return model

    @property
    def is_triaxial(self) -> bool:
        """Whether any of these flags is given."""
        return any(getattr(self, name) is not None for name in FabricOptions.__annotations__)
