"""`randfield fit`."""

import itertools
import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

import solvers
from effective_media.internal import RATIOS, Kind
from experiments.cli.fit_report import print_fit
from experiments.cli.flags import ROCK, given, unused
from experiments.cli.options import FILES, MODEL, FileOptions, ModelOptions
from experiments.cli.output import note, print_json, progress, result_files, save_picture, to_json, write_csv
from experiments.cli.runtime import RUN, Flag, RunOptions
from randfield.internal import package_version
from solvers.internal import ASSUMED_ERRORS, FORMAT_VERSION, Average, seed_key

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
    "The average that predicts anisotropy."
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


@Parameter(name="*", group="Posterior")
@dataclass(frozen=True, kw_only=True)
class PosteriorOptions:
    posterior: Flag = False
    "Sample the posterior, and write posterior.nc and corner.png."
    chains: int = 4
    "How many chains."
    draws: int = 500
    "In each chain."
    warmup: int = 300
    "Tuning steps before each chain."
    seed: int = 0
    "Of the sampler."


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


_SEARCH, _LAYER, _SAMPLER = FitOptions(), LayerOptions(), PosteriorOptions()


def fit(
    file: Path,
    /,
    *more: Path,
    out: Path | None = None,
    search: FitOptions = _SEARCH,
    layer: LayerOptions = _LAYER,
    sampler: PosteriorOptions = _SAMPLER,
    model: ModelOptions = MODEL,
    files: FileOptions = FILES,
    run: RunOptions = RUN,
) -> None:
    """
    Parameters
    ----------
    file
        Observations, shear-wave splitting, a field, a well log, an Earth model, or the word prem.
    more
        Further files to fit together with it. An Earth model is fitted alone.
    out
        Folder for fit.json and fit.png. Default: a new folder out/fit-N.
    """
    run.start()
    sources = [file, *more]
    found = files.read(sources, None if model.material_file else model.units)
    kinds, source = [kind for kind, _ in found], ", ".join(map(str, sources))
    model = model if model.material_file else replace(model, units=None)
    if not sampler.posterior:
        unused("there is no --posterior", *vars(sampler))
    if model.fit:
        note("note: --fit gives only the rock here; model flags fix parameters")
    if "stiffness" in kinds:
        raise ValueError(
            f"{sources[kinds.index('stiffness')]} holds one stiffness tensor, which is a --material and not data to fit"
        )
    if more and "earth_model" in kinds:
        raise ValueError("an Earth model is fitted alone, depth by depth: give its ratios as a table of observations")
    if len({path.resolve() for path in sources}) < len(sources):
        raise ValueError("a file is given twice, which would count its data twice")
    out, key = out or _unused_folder(), seed_key(sampler.seed) if sampler.posterior else None
    names = (
        ["fit.json", "fit.png"]
        + ["profile.csv"] * ("earth_model" in kinds)
        + ["posterior.nc", "corner.png"] * sampler.posterior
    )
    with result_files(out, names, run.force) as paths:
        result, document = _solve(found, search, layer, model, paths, source)
        document |= {"version": package_version(), "format_version": FORMAT_VERSION}
        if key is not None:
            if result is None:
                raise ValueError("the model is isotropic, so there is no posterior to sample")
            with progress("posterior") as advance:
                posterior = solvers.sample_posterior(
                    result, key, chains=sampler.chains, draws=sampler.draws, warmup=sampler.warmup, progress=advance
                )
            posterior.write(paths["posterior.nc"], {"seed": sampler.seed, "fit": to_json(document)})
            save_picture(paths["corner.png"], posterior.plot, f"Posterior from {source}, seed = {sampler.seed}")
            document["posterior"] = posterior.summary() | {"seed": sampler.seed}
        paths["fit.json"].write_text(to_json(document))
    if document.get("poor_fit"):
        warnings.warn("the model does not fit these data: see the notes and fit.png", stacklevel=1)
    if run.json:
        print_json(document)
    else:
        print_fit(document)
    note(f"wrote {', '.join(names)} in {out}")


def _unused_folder() -> Path:
    return next(path for number in itertools.count(1) if not (path := Path(f"out/fit-{number}")).exists())


def _solve(
    found: list[tuple[Kind, Any]],
    search: FitOptions,
    layer: LayerOptions,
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
    _say_what_is_unused(found, layer)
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
        else:
            data.append(_field_data(kind, content, search, record, remarks))
    if "scatter" in options["fixed"] and not any("scatter" in part.names for part in data):
        unused("every station has as many measurements, so --site stands for all the noise", "scatter")
        del options["fixed"]["scatter"]
    with progress("intervals") as advance:
        result = solvers.fit(*data, **options, progress=advance)
    result.notes.extend(remarks)
    save_picture(paths["fit.png"], result.plot, source)
    return result, result.summary() | record | _ratios(result)


def _ratios(result: solvers.Fit | None) -> dict[str, Any]:
    if result is None:
        return {}
    observed = [part for part in result.solution.data if isinstance(part, solvers.SeismicData)]
    return {"ratios": [row for part in observed for row in part.ratio_table(result.solution)]} if observed else {}


def _say_what_is_unused(found: list[tuple[Kind, Any]], layer: LayerOptions) -> None:
    kinds = {kind for kind, _ in found}
    seen = {row.quantity for kind, content in found if kind == "observations" for row in content}
    if "earth_model" not in kinds:
        unused("it is for an Earth model", "errors")
    if "splitting" not in kinds:
        unused("it is for shear-wave splitting", *vars(layer))
    if not kinds & {"field", "well_log"}:
        unused("it is for a field or a log", "trend", "averaging")
    if not ("earth_model" in kinds or seen & {*RATIOS}):
        unused("there are no observations of radial anisotropy", "method")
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
        remarks.append(
            f"fitted ln(speed) from {content.curve}, less a trend of degree {trend}, "
            f"for a tool that averages over {1000 * averaging:g} m (--trend, --averaging)"
        )
        return solvers.FieldData.from_log(content, trend=trend, averaging=averaging)
    if "fabric" in content.profiles and content.is_vector:
        warnings.warn("this field's statistics change with depth, and the fit takes them as constant", stacklevel=1)
    if content.is_vector:
        unused("a field of axes has zero mean", "trend")
    if 2 not in content.grid.axes:
        unused("the field has one depth", "averaging")
    return solvers.FieldData(content.values, content.grid, trend=trend, averaging=averaging)
