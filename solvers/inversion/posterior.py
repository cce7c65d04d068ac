"""The posterior of a fit: by the No-U-Turn sampler, or by differential evolution where gradients cost too much."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import PRNGKeyArray

from randfield.internal import FilePath, check_range, package_version, staged, tabulate
from solvers.inversion.result import UNITS, Fit, Solution
from solvers.inversion.search import one_thread

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_THINNING = 10  # Metropolis's steps for each draw
_BLOCK = 50  # draws between reports of progress


@dataclass(frozen=True, repr=False)
class Posterior:
    """Samples (chain, draw) of each free parameter. One that the data do not constrain shows its prior.

    Attributes:
        samples: by name.
        diverging: which draws diverged, (chain, draw).
        r_hat: from split chains, by name.
        effective_size: the number of independent draws that they are worth, by name.
    """

    samples: dict[str, np.ndarray]
    diverging: np.ndarray
    r_hat: dict[str, float]
    effective_size: dict[str, float]

    def __repr__(self) -> str:
        summary, names = self.summary(), ("median", "low", "high", "r_hat")
        rows = (
            [name + UNITS.get(name, ""), *(f"{entry[n]:.4g}" for n in names)]
            for name, entry in summary["parameters"].items()
        )
        title = "Posterior, of {chains} chains of {draws} draws, with {divergences} divergences:".format(**summary)
        return f"{title}\n{tabulate(['', 'median', '2.5%', '97.5%', 'R-hat'], rows)}"

    def plot(self, ax: "Axes | None" = None) -> "Figure | Axes":
        """Draw each parameter's histogram and each pair's samples. Axes `ax` serve for a single parameter."""
        from solvers.plots.fits import plot_posterior

        return plot_posterior(self.samples, ax)

    def summary(self) -> dict[str, Any]:
        """Medians, 95% intervals and diagnostics, as plain data."""
        parameters = {
            name: dict(zip(("low", "median", "high"), np.quantile(draws, [0.025, 0.5, 0.975]).tolist(), strict=True))
            | {"std": float(draws.std()), "r_hat": self.r_hat[name], "effective_size": self.effective_size[name]}
            for name, draws in self.samples.items()
        }
        chains, draws = self.diverging.shape
        return {"parameters": parameters, "chains": chains, "draws": draws, "divergences": int(self.diverging.sum())}

    def write(self, path: FilePath, attributes: dict[str, Any] | None = None, *, force: bool = False) -> None:
        """Write a netCDF file with the groups that ArviZ opens."""
        import xarray

        coordinates = {
            name: np.arange(size) for name, size in zip(("chain", "draw"), self.diverging.shape, strict=True)
        }
        header = {"version": package_version(), **(attributes or {})}
        groups = {
            group: xarray.Dataset({name: (("chain", "draw"), v) for name, v in arrays.items()}, coordinates, header)
            for group, arrays in (("posterior", self.samples), ("sample_stats", {"diverging": self.diverging}))
        }
        with staged(path, force) as temporary:
            xarray.DataTree.from_dict(groups).to_netcdf(temporary, engine="netcdf4")


def _coordinates(solution: Solution) -> tuple[np.ndarray, np.ndarray, float]:
    """The logits of x in its bounds are centre + root @ w, with w near standard normal; and the temperature."""
    low, high = solution.space.bounds
    spread = np.sqrt(np.diag(solution.covariance)) / (high - low)
    margin = np.minimum(spread, 0.25)
    share = np.clip((solution.x - low) / (high - low), margin, 1 - margin)
    slope = (high - low) * share * (1 - share)
    precision = np.linalg.inv(solution.covariance) * np.outer(slope, slope) + np.eye(len(share)) / 3
    # A Whittle likelihood is too sharp, and a single power makes up for that on average over the parameters.
    temperature = np.trace(np.linalg.solve(solution.naive_covariance, solution.covariance)) / len(share)
    return np.log(share / (1 - share)), np.linalg.cholesky(np.linalg.inv(precision)), temperature


def _target(solution: Solution, deviance: Callable, xp: Any) -> tuple[Callable, Callable]:
    """The log density in w, and the map from w to x, in NumPy or JAX."""
    (low, high), (centre, root, temperature) = solution.space.bounds, _coordinates(solution)

    def to_x(w: Any) -> Any:
        return low + (high - low) * (1 + xp.tanh((centre + root @ w) / 2)) / 2

    def log_density(w: Any) -> Any:
        z, x = centre + root @ w, to_x(w)
        misfit = deviance(x) / temperature + xp.sum(solution.space.prior_residuals(x) ** 2)
        return xp.nan_to_num(-misfit / 2, nan=-xp.inf) - xp.sum(xp.logaddexp(0, z) + xp.logaddexp(0, -z))

    return log_density, to_x


def _no_u_turn(solution: Solution, key: PRNGKeyArray, chains: int, draws: int, warmup: int, progress: Any) -> tuple:
    """x (chain, draw, free), and which draws diverged."""
    import blackjax

    log_density, to_x = _target(
        solution, lambda x: sum(jnp.sum(part.residuals(solution.space(x)) ** 2) for part in solution.data), jnp
    )

    @jax.jit
    def adapt(key: PRNGKeyArray) -> Any:
        start, rest = jax.random.split(key)
        adaptation = blackjax.window_adaptation(
            blackjax.nuts, log_density, is_mass_matrix_diagonal=False, target_acceptance_rate=0.9
        )
        return adaptation.run(rest, jax.random.normal(start, solution.x.shape), warmup)[0]

    @jax.jit
    def run_block(state: Any, tuning: dict, key: PRNGKeyArray) -> Any:
        def draw(state: Any, key: PRNGKeyArray) -> Any:
            state, info = blackjax.nuts(log_density, **tuning).step(key, state)
            return state, (to_x(state.position), info.is_divergent)

        return jax.lax.scan(draw, state, jax.random.split(key, _BLOCK))

    blocks, found = -(-draws // _BLOCK), []
    for chain_key in jax.random.split(key, chains):
        first, *keys = jax.random.split(chain_key, blocks + 1)
        state, tuning = adapt(first)
        for block_key in keys:
            state, block = jax.block_until_ready(run_block(state, tuning, block_key))
            found.append(block)
            if progress:
                progress(len(found), chains * blocks)
    return tuple(np.array(part).reshape(chains, -1, *part[0].shape[1:])[:, :draws] for part in zip(*found, strict=True))


def _differential_evolution(
    solution: Solution, key: PRNGKeyArray, chains: int, draws: int, warmup: int, progress: Any
) -> tuple:
    """Metropolis's steps along differences of earlier draws (ter Braak and Vrugt 2008), which need no gradient."""
    parts = [part.deviance(solution.space) for part in solution.data]
    log_density, to_x = _target(solution, lambda x: sum(part(x) for part in parts), np)
    rng, size = np.random.default_rng(np.asarray(jax.random.bits(key, (4,), np.uint32))), solution.x.size
    history, w = list(rng.normal(size=(10 * size, size))), 0.1 * rng.normal(size=(chains, size))
    density, kept = [log_density(one) for one in w], []
    for draw in range(warmup + draws):
        for chain in np.tile(np.arange(chains), _THINNING):
            a, b = (history[index] for index in rng.integers(len(history) // 4, len(history), 2))
            # Up to the best scale for a Gaussian. Shorter steps follow a curved ridge.
            trial = w[chain] + 2.38 / np.sqrt(2 * size) * 10 ** rng.uniform(-1, 0.1) * (
                a - b + 1e-3 * rng.normal(size=size)
            )
            if (found := log_density(trial)) - density[chain] > np.log(rng.random()):
                w[chain], density[chain] = trial, found
        history += list(w.copy())
        kept.append([to_x(one) for one in w])
        if progress:
            progress(draw + 1, warmup + draws)
    return np.swapaxes(kept[warmup:], 0, 1), np.zeros((chains, draws), dtype=bool)


@jax.enable_x64(True)
def sample_posterior(
    fit: Fit,
    key: PRNGKeyArray,
    *,
    chains: int = 4,
    draws: int = 500,
    warmup: int = 300,
    progress: Callable[[int, int], None] | None = None,
) -> Posterior:
    """Sample around a fit. With no prior, a parameter (or its logarithm, for a scale) is uniform in its bounds.

    Args:
        fit: the fit to start from.
        key: a JAX random key, such as `jax.random.key(0)`.
        chains: how many, run one after another.
        draws: in each chain.
        warmup: tuning steps before each chain.
        progress: called with the number done and the total.
    """
    import blackjax

    for name, value, least in (("chains", chains, 2), ("draws", draws, 20), ("warmup", warmup, 20)):
        check_range(name, value, least, include_low=True)
    sampler = _differential_evolution if any(part.costly for part in fit.solution.data) else _no_u_turn
    with one_thread(fit.solution.data):
        x, diverging = sampler(fit.solution, key, chains, draws, warmup, progress)
    space = fit.solution.space
    samples = {name: np.asarray(values) for name, values in space(jnp.asarray(x)).items() if name in space.names}
    if "eta_k" in fit.parameters:
        samples["eta_k"] = samples["eta"] * samples["k"]
        x = np.dstack([x, np.log(samples["eta_k"])])
    halves = jnp.asarray(x[:, : draws // 2 * 2].reshape(2 * chains, draws // 2, -1))
    with jax.numpy_rank_promotion("allow"):
        r_hat, size = (
            dict(zip(samples, np.atleast_1d(jax.jit(diagnostic)(halves)).tolist(), strict=True))
            for diagnostic in (
                blackjax.diagnostics.potential_scale_reduction,
                blackjax.diagnostics.effective_sample_size,
            )
        )
    # Vehtari et al. (2021) ask for less than 1.01 of long chains. This looser limit suits the default length.
    if not (worst := max(r_hat.values())) < 1.05:
        warnings.warn(f"the chains have not mixed (R-hat {worst:.2f}): raise `warmup` and `draws`", stacklevel=3)
    if diverging.any():
        warnings.warn(f"{diverging.sum()} draws diverged, so the tails may be wrong", stacklevel=3)
    return Posterior(samples, diverging, r_hat, size)
