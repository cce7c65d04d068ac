"""`randfield fit`."""

import itertools
import warnings
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

import solvers
from experiments.cli.fit_report import print_fit
from experiments.cli.fitted import FORMAT_VERSION
from experiments.cli.options import DEFAULTS, FILES, MODEL, FileOptions, ModelOptions
from experiments.cli.output import note, print_json, progress, result_files, to_json, write_csv
from experiments.cli.runtime import RUN, Flag, RunOptions
from experiments.figures import fits as figures
from randfield.versions import package_version
from solvers.inversion.profiles import ASSUMED_ERRORS, Profile
from solvers.inversion.seismic import Average
from solvers.realisations import seed_key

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
    kind, content = files.read(file, None if model.material else model.units)
    if kind == "stiffness":
        raise ValueError(f"{file} holds one stiffness tensor, which is a --material and not data to fit")
    out, key = out or _unused_folder(), seed_key(sampler.seed)
    names = (
        ["fit.json", "fit.png"]
        + ["profile.csv"] * (kind == "earth_model")
        + ["posterior.nc", "corner.png"] * sampler.posterior
    )
    with result_files(out, names, run.force) as paths:
        result, document = _solve(kind, content, search, model, paths, str(file))
        document |= {"version": package_version(), "format_version": FORMAT_VERSION}
        if sampler.posterior:
            if result is None:
                raise ValueError("the model is isotropic, so there is no posterior to sample")
            with progress("posterior") as advance:
                posterior = solvers.sample_posterior(
                    result, key, chains=sampler.chains, draws=sampler.draws, warmup=sampler.warmup, progress=advance
                )
            posterior.write(paths["posterior.nc"], {"seed": sampler.seed, "fit": to_json(document)})
            figures.draw_corner(paths["corner.png"], posterior.samples, f"Posterior from {file}, seed = {sampler.seed}")
            document["posterior"] = posterior.summary() | {"seed": sampler.seed}
            _check_mixing(document["posterior"])
        paths["fit.json"].write_text(to_json(document))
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
    if kind in ("field", "well_log"):
        is_log = kind == "well_log"
        trend = int(is_log) if search.trend is None else search.trend
        averaging = _TOOL_LENGTH * is_log if search.averaging is None else search.averaging
        if not is_log and "fabric" in content.profiles:
            warnings.warn("this field's statistics change with depth, and the fit takes them as constant", stacklevel=1)
        build = (
            partial(solvers.FieldData.from_log, content)
            if is_log
            else partial(solvers.FieldData, content.values, content.grid)
        )
        result = solvers.fit(build(trend=trend, averaging=averaging), **options)
        if is_log:
            result.notes.append(
                f"fitted ln(speed) from {content.curve}, less a trend of degree {trend}, "
                f"for a tool that averages over {1000 * averaging:g} m (--trend, --averaging)"
            )
        figures.draw_spectra(paths["fit.png"], result, content if is_log else None, source)
        return result, result.summary() | record | {"trend": trend, "averaging": averaging}
    medium, parameters = model.resolve()
    record |= {"method": search.method, "medium": {name: v for name, v in parameters.items() if name not in DEFAULTS}}
    if kind == "observations":
        result = solvers.fit(solvers.SeismicData(content, medium.rock, method=search.method, n=medium.n), **options)
        figures.draw_observations(paths["fit.png"], result, content, source)
        return result, result.summary() | record
    errors = dict(zip(ASSUMED_ERRORS, search.errors, strict=True)) if search.errors else None
    profile = solvers.fit_earth_model(content, medium.rock, errors=errors, method=search.method, n=medium.n, **options)
    figures.draw_profile(paths["fit.png"], profile, source)
    write_csv(paths["profile.csv"], [row | record["medium"] for row in profile.rows()])
    return profile.mean, _profile_summary(profile) | record


def _profile_summary(profile: Profile) -> dict[str, Any]:
    summary: dict[str, Any] = {"parameters": {}, "unconstrained": list(DEFAULTS)}
    notes = ["this model is isotropic at every depth, so it shows no fabric to fit"]
    if profile.mean:
        summary, depths = profile.mean.summary(), profile.model.depth[profile.model.anisotropic]
        assumed = ", ".join(f"{name} ± {sigma:g}" for name, sigma in profile.errors.items())
        notes = [
            f"the model is anisotropic from {depths[0]:g} to {depths[-1]:g} km, and isotropic elsewhere",
            f"an Earth model carries no errors; these were assumed (--errors): {assumed}",
            "the estimates above are for the anisotropy averaged over those depths",
            *summary["notes"],
        ]
    return summary | {"notes": notes, "assumed_errors": profile.errors, "profile": profile.rows()}


def _check_mixing(posterior: dict[str, Any]) -> None:
    worst = max(entry["r_hat"] for entry in posterior["parameters"].values())
    if not worst < 1.05:
        warnings.warn(f"the chains have not mixed (R-hat {worst:.2f}): raise --warmup and --draws", stacklevel=1)
    if posterior["divergences"]:
        warnings.warn(f"{posterior['divergences']} draws diverged, so the tails may be wrong", stacklevel=1)
