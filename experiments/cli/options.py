"""The flags that commands share."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal

from cyclopts import Parameter

import effective_media as em
import randfield as rf
from effective_media.decomposition import as_hexagonal
from effective_media.formats.recognition import Kind, recognise
from effective_media.tensors import LOVE, Elastic
from experiments.cli.fitted import read_fit
from randfield.parameters import check_range

Numbers = Annotated[list[float] | None, Parameter(consume_multiple=True)]

# Figure 1 of Jordan and Gaherty (1995).
DEFAULTS = {"xi": 1.0, "eta": 1.0, "k": 1 / 200, "D": 3.2}


def varied(medium: em.RandomMedium, changes: dict[str, Any]) -> em.RandomMedium:
    """The same rock with some of the four parameters changed."""
    return em.RandomMedium(medium.rock, replace(medium.model, **changes), medium.n)


@Parameter(name="*", group="Model")
@dataclass(frozen=True, kw_only=True)
class ModelOptions:
    xi: float | None = None
    "How flat the axes lie. Default 1."
    eta: float | None = None
    "How flat the structures are. Default 1."
    k: float | None = None
    "Inverse horizontal correlation length, in 1/km."
    length: float | None = None
    "1/k, in km. Default 200."
    D: Annotated[float | None, Parameter(name="--D")] = None
    "Fractal dimension, 3 ≤ D < 4. Default 3.2."
    n: float | None = None
    "Strength exponent: stiffness scales as |s|ⁿ. Default 0."
    material: str | None = None
    "A stiffness file, or a built-in name such as peridotite (the default) or olivine."
    units: str | None = None
    "Of a stiffness file or a log's curve, where the file does not say."
    density: float | None = None
    "In g/cm³, in place of the material's own."
    axis: tuple[float, float, float] | None = None
    "The direction to average a rock about, if it is not hexagonal. Default: the best one."
    fit: Path | None = None
    "The fit.json of an earlier fit, for the parameters and the rock. Flags win."

    def given(self) -> dict[str, float]:
        """Those of the four parameters that flags set."""
        given = {name: getattr(self, name) for name in DEFAULTS if getattr(self, name) is not None}
        if self.length is not None:
            if self.k is not None:
                raise ValueError("--k and --length set the same thing: give one of them")
            check_range("length", self.length, 0)
            given["k"] = 1 / self.length
        return given

    @cached_property
    def fitted(self) -> dict[str, Any]:
        """What --fit supplies."""
        return read_fit(self.fit, self.given(), DEFAULTS) if self.fit else {}

    def crystal(self, recorded: dict[str, Any]) -> Elastic:
        """The material as it is given."""
        tensor: Elastic
        if self.material is None and "rock_A" in recorded:
            tensor = em.Hexagonal(**{name: recorded.get(f"rock_{name}") for name in (*LOVE, "density")})  # type: ignore[arg-type]
        elif self.material and self.material.lower() not in em.MATERIALS:
            if not Path(self.material).exists():
                raise ValueError(f"material = {self.material!r} is neither a file nor one of {', '.join(em.MATERIALS)}")
            return em.read_stiffness(self.material, self.density, units=self.units)
        else:
            tensor = em.material(self.material or "peridotite")
        return tensor if self.density is None else tensor.with_density(self.density)

    def resolve(self, recorded: dict[str, Any] | None = None) -> tuple[em.RandomMedium, dict[str, Any]]:
        """The medium, and what an output records of it. Flags win over what a file has recorded."""
        recorded = (recorded or {}) | self.fitted
        statistics = rf.VonKarman(
            **{name: recorded.get(name, value) for name, value in DEFAULTS.items()} | self.given()
        )
        rock = as_hexagonal(self.crystal(recorded), self.axis)
        medium = em.RandomMedium(rock, statistics, recorded.get("n", 0) if self.n is None else self.n)
        constants = {name: getattr(rock, name) for name in (*LOVE, "density")}
        return medium, {
            **medium.model.parameters(),
            "n": medium.n,
            "material": self.material or recorded.get("material", "peridotite"),
            **{f"rock_{name}": float(value) for name, value in constants.items() if value is not None},
        }


@Parameter(name="*", group="Grid")
@dataclass(frozen=True, kw_only=True)
class GridOptions:
    shape: tuple[int, int, int] = (64, 64, 64)
    "Points along x (north), y (east) and z (down). Use 1 for a section or a line."
    spacing: Numbers = None
    "In km: one number, or three. Default 4; for homogenize, a third of each correlation length."
    seed: int = 0
    "Of the random numbers."
    precision: Literal["float32", "float64"] = "float32"
    "Of gridded fields."

    def grid(self, spacing: Any = 4.0) -> rf.Grid:
        """The grid, with this spacing unless the flag gives one."""
        return rf.Grid(self.shape, self.spacing or spacing)


@Parameter(name="*", group="Data files")
@dataclass(frozen=True, kw_only=True)
class FileOptions:
    kind: Kind | None = None
    "What the file holds. Default: tell from its content."
    spacing: Numbers = None
    "In km, for a .npy file."
    curve: str | None = None
    "The curve of a well log. Default: the first compressional one."
    depth_unit: str | None = None
    "m, ft or km, where a log or an Earth model does not say."

    def read(self, path: Path, units: str | None) -> tuple[Kind, Any]:
        """A file's kind and its content."""
        readers: dict[Kind, Callable[[], Any]] = {
            "field": lambda: rf.read_field(path, self.spacing),
            "observations": lambda: em.read_observations(path),
            "well_log": lambda: em.read_well_log(path, self.curve, units=units, depth_unit=self.depth_unit),
            "earth_model": lambda: em.read_earth_model(path, depth_unit=self.depth_unit),
            "stiffness": lambda: em.read_stiffness(path, units=units),
        }
        kind = self.kind or recognise(path)
        return kind, readers[kind]()


MODEL, GRID, FILES = ModelOptions(), GridOptions(), FileOptions()
