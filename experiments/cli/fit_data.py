"""From the files and flags of `randfield fit` to a fit and its record."""

import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from cyclopts import Parameter

import effective_media as em
import solvers
from effective_media.internal import RATIOS, Kind, rock_record
from experiments.cli.flags import ROCK, STATISTICS, given, unused
from experiments.cli.options import ModelOptions, whole_earth
from experiments.cli.output import note, progress, save_picture, write_csv
from solvers.internal import ASSUMED_ERRORS, Average

Named = Annotated[list[tuple[str, float, float]] | None, Parameter(metavar="NAME FLOAT FLOAT")]
_TOOL_LENGTH = 0.001  # km


@Parameter(name="*", group="Fit")
@dataclass(frozen=True, kw_only=True)
class FitOptions:
    bound: Named = None
    "NAME LOW HIGH. May be repeated. To fix a parameter, give its model flag."
    prior: Named = None
    "NAME MEAN STD. May be repeated."
    method: Average = "born"
    "The average that predicts anisotropy. self_consistent also predicts 1/Q by its own theory, in place of Born's."
    errors: tuple[float, float, float] | None = None
    "For an Earth model: the errors of p_anisotropy, s_anisotropy and radial_eta. Default 0.01 0.005 0.03."
    trend: int | None = None
    "Degree of the polynomial removed from a scalar field (default 0) or a log (default 1)."
    averaging: float | None = None
    "Length in km that the tool averages over, along z. Default 0.001 for a log, and 0 for a field."
    variance: float | None = None
    "Fix the variance of a scalar field or a log."
    starts: int = 4
    "How many starting points to search from."


@Parameter(name="*", group="Splitting")
@dataclass(frozen=True, kw_only=True)
class LayerOptions:
    thickness: float = 200.0
    "Of the anisotropic layer, in km."
    footprint: float = 0.0
    "Standard deviation in km of the Gaussian that each station averages over: its Fresnel zone."
    site: float | None = None
    "Fix the noise that averaging at a station does not remove, in s."
    scatter: float | None = None
    "Fix the noise of a single measurement, in s."


@Parameter(name="*", group="Dispersion")
@dataclass(frozen=True, kw_only=True)
class CurveOptions:
    reference: Path = Path("prem")
    "The Earth model to start from, which gives the density, Q and any ocean."
    reference_period: float | None = None
    "At which its speeds hold, in s; 0 for all periods. Default: its own."
    layers: Annotated[list[float] | None, Parameter(consume_multiple=True, negative="")] = None
    "The depth of the base of each layer of ξ, in km. Default: 100 200 300."
    curve_error: float = 0.005
    "The relative error of a velocity that has none."


def fit_files(
    found: list[tuple[Kind, Any]],
    search: FitOptions,
    layer: LayerOptions,
    curves: CurveOptions,
    model: ModelOptions,
    paths: dict[str, Path],
    source: str,
) -> tuple[solvers.Fit | None, dict[str, Any]]:
    """Fit, draw the data against the model, and describe the result."""
    kinds = [kind for kind, _ in found]
    rock, medium = model.rock(next((content.attributes for kind, content in found if kind == "field"), None))
    held = {"variance": search.variance} | (
        {"site": layer.site, "scatter": layer.scatter} if "splitting" in kinds else {}
    )
    options: dict[str, Any] = {
        "fixed": model.given() | {name: value for name, value in held.items() if value is not None},
        "bounds": {name: (low, high) for name, low, high in search.bound or []},
        "priors": {name: (mean, std) for name, mean, std in search.prior or []},
        "starts": search.starts,
    }
    record: dict[str, Any] = {
        "data": source,
        "kind": "+".join(kinds),
        "bounds": options["bounds"],
        "priors": options["priors"],
    }
    record["medium"] = medium
    _say_what_is_unused(found, search.method, layer, curves)
    if kinds == ["earth_model"]:
        errors = dict(zip(ASSUMED_ERRORS, search.errors, strict=True)) if search.errors else None
        with progress("depths") as advance:
            profile = solvers.fit_earth_model(
                found[0][1], rock, errors=errors, method=search.method, n=medium["n"], **options, progress=advance
            )
        save_picture(paths["fit.png"], profile.plot, source)
        write_csv(paths["profile.csv"], [row | medium for row in profile.rows()])
        return profile.mean, profile.summary() | record | {"method": search.method} | _ratios(profile.mean)
    data: list[Any] = []
    remarks: list[str] = []
    for kind, content in found:
        if kind == "observations":
            data.append(solvers.SeismicData(content, rock, method=search.method, n=medium["n"]))
            record["method"] = search.method
        elif kind == "splitting":
            data.append(solvers.SplittingData(content, rock, layer.thickness, layer.footprint, n=medium["n"]))
            record |= {
                "thickness": layer.thickness,
                "footprint": layer.footprint,
                "stations": len(content),
                "dropped": content.dropped,
            }
        elif kind != "dispersion":
            data.append(_field_data(kind, content, search, record, remarks))
    if "scatter" in options["fixed"] and not any("scatter" in part.names for part in data):
        unused("every station has as many measurements, so --site stands for all the noise", "scatter")
        del options["fixed"]["scatter"]
    layered = None
    with progress("intervals") as advance:
        if measured := [content for kind, content in found if kind == "dispersion"]:
            dispersion = solvers.DispersionData(
                em.DispersionCurves.join(*measured),
                whole_earth(curves.reference),
                rock,
                method=search.method,
                n=medium["n"],
                error=curves.curve_error,
                thickness=layer.thickness,
                reference_period=curves.reference_period,
                **{"layers": curves.layers} if curves.layers else {},
            )
            layered = solvers.fit_dispersion(dispersion, *data, **options, progress=advance)
            record |= {"method": search.method, "reference": str(curves.reference)}
            write_csv(paths["profile.csv"], [row | medium for row in layered.rows()])
        result = layered.fit if layered else solvers.fit(*data, **options, progress=advance)
    result.notes.extend(remarks)
    save_picture(paths["fit.png"], result.plot, source)
    return result, (layered or result).summary() | record | _ratios(result)


def fit_texture(
    orientations: em.Orientations, axis: str, model: ModelOptions, picture: Path, source: str
) -> tuple[solvers.OrientationFit, dict[str, Any]]:
    """Likewise for orientations, where --material is one crystal."""
    unused("orientations give the axes' whole covariance, and no lengths", *STATISTICS, "n", "axis", "fit")
    if not model.material:
        unused("there is no --material", "units", "notation", "frame", "density")
    crystal = replace(model, axis=None).crystal({}) if model.material else None
    if isinstance(crystal, em.Hexagonal) and axis != "c":
        raise ValueError(f"{model.material} has its own axis along c: give a single crystal, such as olivine_crystal")
    result = solvers.fit_orientations(orientations, axis, crystal=crystal)
    name = orientations.select().mineral.name
    save_picture(picture, result.plot, f"{source}: {axis} axes" + f" of {name}" * bool(name))
    medium = {"n": 0, "material": model.material or "olivine", **rock_record(result.rock)} if result.rock else {}
    return result, result.summary() | {
        "data": source,
        "kind": "orientations",
        "phase": name,
        "axis": axis,
        "medium": medium,
    }


def _ratios(result: solvers.Fit | None) -> dict[str, Any]:
    if result is None:
        return {}
    observed = [part for part in result.solution.data if isinstance(part, solvers.SeismicData)]
    return {"ratios": [row for part in observed for row in part.ratio_table(result.solution)]} if observed else {}


def _say_what_is_unused(found: list[tuple[Kind, Any]], method: str, layer: LayerOptions, curves: CurveOptions) -> None:
    kinds = {kind for kind, _ in found}
    seen = {row.quantity for kind, content in found if kind == "observations" for row in content}
    if "earth_model" not in kinds:
        unused("it is for an Earth model", "errors")
    if "splitting" not in kinds:
        averaged = "dispersion" in kinds and len(curves.layers or []) != 1  # the mean ξ is then over --thickness
        unused("it is for shear-wave splitting", *(name for name in vars(layer) if name != "thickness" or not averaged))
    if "dispersion" not in kinds:
        unused("it is for dispersion curves", *vars(curves))
    elif not any(np.isnan(content.sigma).any() for kind, content in found if kind == "dispersion"):
        unused("every velocity has its own error", "curve_error")
    if not kinds & {"field", "well_log"}:
        unused("it is for a field or a log", "trend", "averaging")
    if not (kinds & {"earth_model", "dispersion"} or seen):
        unused("there are no observations of radial anisotropy or of loss", "method")
    elif method == "voigt" and not (kinds & {"earth_model", "dispersion"} or seen & {*RATIOS}):
        unused("there are only losses, which Born's theory predicts", "method")
    idle = given(*(name for name in ROCK if name != "units")) if kinds <= {"field", "well_log"} else []
    if flags := idle or ([] if "splitting" in kinds or seen - {*RATIOS} else given("density")):
        note(f"note: {', '.join(flags)} cannot change this fit; the rock is only recorded, for commands that use --fit")


def _field_data(
    kind: Kind, content: Any, search: FitOptions, record: dict[str, Any], remarks: list[str]
) -> solvers.FieldData:
    is_log = kind == "well_log"
    trend = int(is_log) if search.trend is None else search.trend
    averaging = _TOOL_LENGTH * is_log if search.averaging is None else search.averaging
    record |= {"trend": trend, "averaging": averaging}
    if is_log:
        record["curve"] = content.curve
        remarks.append(
            f"fitted ln(speed) from {content.curve}, less a trend of degree {trend}, "
            f"for a tool that averages over {1000 * averaging:g} m (--trend, --averaging)"
        )
        return solvers.FieldData.from_log(content, trend=trend, averaging=averaging)
    if "metric_xx" in content.attributes:
        raise ValueError("this field is of a Triaxial model, and a field can be fitted only by the upright VonKarman")
    if "fabric" in content.profiles and content.is_vector:
        warnings.warn("this field's statistics change with depth, and the fit takes them as constant", stacklevel=1)
    if content.is_vector:
        unused("a field of axes has zero mean", "trend")
    if 2 not in content.grid.axes:
        unused("the field has one depth", "averaging")
    return solvers.FieldData(content.values, content.grid, trend=trend, averaging=averaging)
