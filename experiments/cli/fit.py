"""`randfield fit`."""

import itertools
import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

import solvers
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
    "Sample the posterior with NUTS, and write posterior.nc and corner.png."
    chains: int = 4
    "How many chains."
    draws: int = 500
    "In each chain."
    warmup: int = 300
    "Tuning steps before each chain."
    seed: int = 0
    "Of the sampler."


_SEARCH, _SAMPLER = FitOptions(), PosteriorOptions()


def fit(
    file: Path,
    /,
    *,
    out: Path | None = None,
    search: FitOptions = _SEARCH,
    sampler: PosteriorOptions = _SAMPLER,
    model: ModelOptions = MODEL,
    files: FileOptions = FILES,
    run: RunOptions = RUN,
) -> None:
    """
    Parameters
    ----------
    file
        Observations, a field, a well log, an Earth model, or the word prem.
    out
        Folder for fit.json and fit.png. Default: a new folder out/fit-N.
    """
    run.start()
    kind, content = files.read(file, None if model.material_file else model.units)
    model = model if model.material_file else replace(model, units=None)
    if not sampler.posterior:
        unused("there is no --posterior", *vars(sampler))
    if model.fit:
        note("note: --fit gives only the rock here; model flags fix parameters")
    if kind == "stiffness":
        raise ValueError(f"{file} holds one stiffness tensor, which is a --material and not data to fit")
    out, key = out or _unused_folder(), seed_key(sampler.seed) if sampler.posterior else None
    names = (
        ["fit.json", "fit.png"]
        + ["profile.csv"] * (kind == "earth_model")
        + ["posterior.nc", "corner.png"] * sampler.posterior
    )
    with result_files(out, names, run.force) as paths:
        result, document = _solve(kind, content, search, model, paths, str(file))
        document |= {"version": package_version(), "format_version": FORMAT_VERSION}
        if key is not None:
            if result is None:
                raise ValueError("the model is isotropic, so there is no posterior to sample")
            with progress("posterior") as advance:
                posterior = solvers.sample_posterior(
                    result, key, chains=sampler.chains, draws=sampler.draws, warmup=sampler.warmup, progress=advance
                )
            posterior.write(paths["posterior.nc"], {"seed": sampler.seed, "fit": to_json(document)})
            save_picture(paths["corner.png"], posterior.plot, f"Posterior from {file}, seed = {sampler.seed}")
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
    kind: str, content: Any, search: FitOptions, model: ModelOptions, paths: dict[str, Path], source: str
) -> tuple[solvers.Fit | None, dict[str, Any]]:
    """Fit, draw the data against the model, and describe the result."""
    options: dict[str, Any] = {
        "fixed": model.given() | ({} if search.variance is None else {"variance": search.variance}),
        "bounds": {name: (low, high) for name, low, high in search.bound or []},
        "priors": {name: (mean, std) for name, mean, std in search.prior or []},
        "starts": search.starts,
    }
    record: dict[str, Any] = {"data": source, "kind": kind, "bounds": options["bounds"], "priors": options["priors"]}
    rock, medium = model.rock(content.attributes if kind == "field" else None)
    record["medium"] = medium
    if kind != "earth_model":
        unused("it is for an Earth model", "errors")
    if kind in ("field", "well_log"):
        return _solve_field(content, search, options, record, paths["fit.png"])
    unused("it is for a field or a log", "trend", "averaging")
    record["method"] = search.method
    if given("density") and (kind == "earth_model" or all(row.frequency is None for row in content)):
        note("note: --density cannot change a fit of anisotropy; it is only recorded, for commands that use --fit")
    if kind == "observations":
        data = solvers.SeismicData(content, rock, method=search.method, n=medium["n"])
        if not data.has_ratios:
            unused("there are no observations of anisotropy", "method")
        with progress("intervals") as advance:
            result = solvers.fit(data, **options, progress=advance)
        save_picture(paths["fit.png"], result.plot, source)
        return result, result.summary() | record | {"ratios": data.ratio_table(result.solution)}
    errors = dict(zip(ASSUMED_ERRORS, search.errors, strict=True)) if search.errors else None
    with progress("depths") as advance:
        profile = solvers.fit_earth_model(
            content, rock, errors=errors, method=search.method, n=medium["n"], **options, progress=advance
        )
    save_picture(paths["fit.png"], profile.plot, source)
    write_csv(paths["profile.csv"], [row | medium for row in profile.rows()])
    if mean := profile.mean:
        record["ratios"] = mean.solution.data[0].ratio_table(mean.solution)  # type: ignore[attr-defined]
    return mean, profile.summary() | record


def _solve_field(
    content: Any, search: FitOptions, options: dict[str, Any], record: dict[str, Any], picture: Path
) -> tuple[solvers.Fit, dict[str, Any]]:
    is_log = record["kind"] == "well_log"
    trend = int(is_log) if search.trend is None else search.trend
    averaging = _TOOL_LENGTH * is_log if search.averaging is None else search.averaging
    unused("a field or a log is fitted through its spectrum", "method")
    if flags := given(*(name for name in ROCK if name != "units")):
        note(f"note: {', '.join(flags)} cannot change this fit; the rock is only recorded, for commands that use --fit")
    if is_log:
        data = solvers.FieldData.from_log(content, trend=trend, averaging=averaging)
    else:
        if "fabric" in content.profiles and content.is_vector:
            warnings.warn("this field's statistics change with depth, and the fit takes them as constant", stacklevel=1)
        if content.is_vector:
            unused("a field of axes has zero mean", "trend")
        if 2 not in content.grid.axes:
            unused("the field has one depth", "averaging")
        data = solvers.FieldData(content.values, content.grid, trend=trend, averaging=averaging)
    with progress("intervals") as advance:
        result = solvers.fit(data, **options, progress=advance)
    if is_log:
        result.notes.append(
            f"fitted ln(speed) from {content.curve}, less a trend of degree {trend}, "
            f"for a tool that averages over {1000 * averaging:g} m (--trend, --averaging)"
        )
    save_picture(picture, result.plot, record["data"])
    return result, result.summary() | record | {"trend": trend, "averaging": averaging}
