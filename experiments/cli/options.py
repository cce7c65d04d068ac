"""The flags that commands share."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal

from cyclopts import Parameter

import effective_media as em
import randfield as rf
import solvers
from effective_media import Elastic
from effective_media.internal import (
    AngleUnit,
    Euler,
    Frame,
    Kind,
    Notation,
    Turn,
    as_hexagonal,
    names_prem,
    recorded_rock,
    rock_record,
    strength_exponent,
)
from experiments.cli.fabric import FabricOptions
from experiments.cli.flags import STATISTICS, unused
from experiments.cli.output import note
from randfield.internal import DEFAULTS, check_range, recorded_model
from solvers import SavedFit

Numbers = Annotated[list[float] | None, Parameter(consume_multiple=True)]
SCALED = "without --spacing the grid scales with the structures, and the tensor stays the same"
STATIC = "long waves do not depend on the structures' size or roughness"


def ignore_eta(method: str) -> None:
    """Say so if an average does not feel --eta."""
    if method in ("voigt", "reuss", "hill", "backus"):
        unused(f"the {method} average does not depend on it", "eta", "lengths", "metric")


@Parameter(name="*", group="Model")
@dataclass(frozen=True, kw_only=True)
class ModelOptions(FabricOptions):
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
    notation: Notation | None = None
    "Of a stiffness matrix that does not say: voigt, mandel, or the order of vasp or abaqus."
    frame: Frame | None = None
    "The axes of a stiffness file: ned (north, east, down; the default), nwu (as in MSAT) or enu."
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
    def saved(self) -> SavedFit | None:
        """The fit of --fit."""
        return solvers.read_fit(self.fit) if self.fit else None

    @cached_property
    def fitted(self) -> dict[str, Any]:
        """The parameters that it supplies."""
        sized: dict[str, float] = dict.fromkeys(
            ["eta", "k"] if self.lengths or self.metric else [], 1.0
        )  # so that neither is missed
        return self.saved.values(self.given() | sized) if self.saved else {}

    @property
    def material_file(self) -> bool:
        """Whether --material names a file."""
        return self.material is not None and self.material.lower() not in em.MATERIALS

    @property
    def is_random(self) -> bool:
        """Whether any flag describes a random medium, and not just a material."""
        return bool(self.given() or self.is_triaxial or self.fit or self.n is not None)

    def crystal(self, recorded: dict[str, Any]) -> Elastic:
        """The material as it is given, or averaged about --axis."""
        if self.material and self.material_file:
            if not Path(self.material).exists():
                raise ValueError(f"material = {self.material!r} is neither a file nor one of {', '.join(em.MATERIALS)}")
            tensor: Elastic = em.read_stiffness(
                self.material, self.density, units=self.units, notation=self.notation, frame=self.frame
            )
        else:
            unused("--material is not a file", "frame", "notation", *["units"] * (self.units is not None))
            tensor = em.material(self.material) if self.material else recorded_rock(recorded)
            tensor = tensor if self.density is None else tensor.with_density(self.density)
        return tensor if self.axis is None else as_hexagonal(tensor, self.axis)

    def rock(self, recorded: dict[str, Any] | None = None) -> tuple[em.Hexagonal, dict[str, Any]]:
        """The hexagonal rock, and what an output records of it and of n. Flags win over a fit, and that over a file."""
        recorded = (recorded or {}) | (self.saved.medium if self.saved else {})
        rock, n = as_hexagonal(self.crystal(recorded)), recorded.get("n", 0) if self.n is None else self.n
        if self.saved and self.saved.covariance is not None and not (self.material or self.saved.medium):
            note(f"note: {self.fit} names no crystal, so the rock is peridotite: give --material")
        name = self.material or recorded.get("material", "peridotite")
        return rock, {"n": strength_exponent(n), "material": name, **rock_record(rock)}

    def resolve(self, recorded: dict[str, Any] | None = None) -> tuple[em.RandomMedium, dict[str, Any]]:
        """The medium, and what an output records of it."""
        values = DEFAULTS | (recorded or {}) | self.fitted | self.given()
        if self.saved and self.saved.profile and self.xi is None:
            note(f"note: {self.fit} has xi at every depth; that of its depth average, {values['xi']:.4g}, is used")
        plain, (rock, record) = rf.VonKarman(**{name: values[name] for name in DEFAULTS}), self.rock(recorded)
        model = self.triaxial(plain, recorded_model(recorded or {}), self.saved.covariance if self.saved else None)
        return em.RandomMedium(rock, model, record["n"]), model.parameters() | record

    def volume(self, field: rf.Field) -> tuple[em.ElasticVolume, dict[str, Any]]:
        """A stored field with its rock, and the record of that rock. No flag changes how the field was drawn."""
        if "fabric" in field.profiles:
            unused("the field's Earth model gives the density", "density")
        if not field.is_vector:
            unused("a scalar field has no axes", "n", "axis", *["material", "fit"] * ("fabric" in field.profiles))
        rock, record = self.rock(field.attributes)
        return em.ElasticVolume(field, rock, record["n"] if field.is_vector else 0), record

    def ignore_statistics(self) -> None:
        """Say that a field that is already drawn keeps its own parameters."""
        unused("the field is already drawn, and keeps its own parameters", *STATISTICS)
        if self.fit:
            note("note: --fit gives only the rock here, since the field is already drawn")


@Parameter(name="*", group="Grid")
@dataclass(frozen=True, kw_only=True)
class GridOptions:
    shape: tuple[int, int, int] = (64, 64, 64)
    "Points along x (north), y (east) and z (down). Use 1 for a section or a line."
    spacing: Numbers = None
    "In km: one number, or three. Default 4; for a solver, a third of each length; with a log, to span it."
    seed: int = 0
    "Of the random numbers."
    precision: Literal["float32", "float64"] = "float32"
    "Of gridded fields."

    def grid(self, spacing: Any = 4.0) -> rf.Grid:
        """The grid, with this spacing unless the flag gives one."""
        return rf.Grid(self.shape, self.spacing or spacing)


# The kinds of file that each flag is for.
_FILE_FLAGS = {
    "spacing": ["field"],
    "components": ["field"],
    "variable": ["field"],
    "columns": ["earth_model", "dispersion"],
    "notation": ["stiffness"],
    "wave": ["dispersion"],
    "velocity": ["dispersion"],
    "region": ["splitting"],
    "where": ["splitting"],
    **{name: ["orientations"] for name in ("phase", "turn", "specimen_frame", "euler", "angle_unit")},
    "curve": ["well_log"],
    "depth_unit": ["well_log", "earth_model"],
    "units": ["well_log", "stiffness"],
}


@Parameter(name="*", group="Data files")
@dataclass(frozen=True, kw_only=True)
class FileOptions:
    kind: Kind | None = None
    "What the file holds. Default: tell from its content."
    spacing: Numbers = None
    "In km, for a .npy file."
    components: Literal[1, 3] | None = None
    "For a .npy file whose shape could be either: 3 for axes, or 1 for a scalar."
    variable: str | None = None
    "The variable of a netCDF file that has several."
    curve: str | None = None
    "The curve of a well log. Default: the first compressional one."
    depth_unit: str | None = None
    "m, ft or km, where a log or an Earth model does not say."
    columns: str | None = None
    "The columns of an Earth model or of curves, in place of any header: thickness,vp,vs,rho or period,love,rayleigh."
    wave: str | None = None
    "Of dispersion curves that do not say: love or rayleigh, or one for each file, as in love,rayleigh."
    velocity: str | None = None
    "Likewise: phase or group."
    region: tuple[float, float, float, float] | None = None
    "Of a splitting table, keep this region: its south, north, west and east edges."
    where: Annotated[list[tuple[str, str]] | None, Parameter(metavar="COLUMN VALUES")] = None
    "Of a splitting table, keep the rows in which a column has one of these values, as in `--where refID 300,341`."
    phase: str | None = None
    "Of orientations, the mineral: its number or name. Default: the only one, or olivine."
    turn: Turn | None = None
    "Of a map, the axis of the half turn from the Euler angles' frame to its own. Default: none."
    specimen_frame: Frame | None = None
    "Of orientations, how the specimen's axes then lie: ned (north, east, down; the default), nwu or enu."
    euler: Euler | None = None
    "The convention of a list of Euler angles. Default: bunge."
    angle_unit: AngleUnit | None = None
    "Of such a list. Default: tell from their range."

    def read(
        self, paths: Sequence[Path], units: str | None, notation: Notation | None = None
    ) -> list[tuple[Kind, Any]]:
        """Each file's kind and its content."""
        where = {name: values.split(",") for name, values in self.where} if self.where else None
        options: dict[str, Any] = vars(self) | {"units": units, "notation": notation, "where": where}
        each = {name: options[name].lower().split(",") for name in ("wave", "velocity") if options[name]}
        if uneven := [name for name, words in each.items() if len(words) not in (1, len(paths))]:
            raise ValueError(f"`{uneven[0]}` takes one word, or one for each of the {len(paths)} files")
        found = [
            em.read_file(path, **options | {name: words[index % len(words)] or None for name, words in each.items()})
            for index, path in enumerate(paths)
        ]
        kinds = {kind for path, (kind, _) in zip(paths, found, strict=True) if not names_prem(path)}
        for name, wanted in _FILE_FLAGS.items():
            if options[name] is not None and not kinds & {*wanted}:
                unused(f"{paths[0]} is read as {found[0][0].replace('_', ' ')}", name)
        return found


def whole_earth(path: Path, depth_unit: str | None = None, columns: str | None = None) -> em.EarthModel:
    """An Earth model for surface waves, for which the word prem gives all of PREM."""
    return (
        em.prem(whole=True) if names_prem(path) else em.read_earth_model(path, depth_unit=depth_unit, columns=columns)
    )


MODEL, GRID, FILES = ModelOptions(), GridOptions(), FileOptions()
