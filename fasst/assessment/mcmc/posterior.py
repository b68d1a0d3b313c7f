"""What the chains drew: its diagnostics, its summary, draws.csv and posterior.nc."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from fasst.assessment.fitting import DRAWS, Fit
from fasst.assessment.mcmc.chains import SERIES
from fasst.assessment.nuts import MAX_TREE_DEPTH
from fasst.assessment.variables import FIT_VARIABLES
from fasst.parallel.checkpoint import Arrays
from fasst.processes.arrays import Array
from fasst.results.variables import build_dataset

# The limits of Vehtari and others (2021), which ArviZ and Stan use too.
_MAX_R_HAT = 1.01
_MIN_EFFECTIVE_SIZE = 400
_SAMPLE = "chain", "draw"


@dataclass(frozen=True, eq=False)
class Posterior:
    """The draws of a fit's chains."""

    fit: Fit
    drawn: Arrays
    """As `run_chains` gives them."""

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each parameter and random effect. One that is held has no diagnostics."""
        from arviz_stats.base import array_stats

        values = np.moveaxis(self.drawn["values"], -1, 0)
        parameters = self.fit.problem.parameters
        free = parameters.lower < parameters.upper
        r_hat, bulk, tail = np.full((3, len(values)), np.nan)
        with np.errstate(all="ignore"):  # a chain that never moved has no variance
            r_hat[free] = np.nan_to_num(array_stats.rhat(values[free]), nan=np.inf, posinf=np.inf)
            bulk[free] = array_stats.ess(values[free], method="bulk")
            tail[free] = array_stats.ess(values[free], method="tail", prob=(0.05, 0.95))
        lower, median, upper = np.quantile(values, [0.025, 0.5, 0.975], axis=(1, 2))
        columns = {
            "posterior_median": median,
            "posterior_lower": lower,
            "posterior_upper": upper,
            "r_hat": r_hat,
            "ess_bulk": bulk,
            "ess_tail": tail,
        }
        return pd.DataFrame(columns, index=parameters.names)

    @property
    def divergences(self) -> int:
        """How many of the kept draws came from a trajectory that diverged."""
        return int(self.drawn["diverging"].sum())

    @property
    def _effective_sizes(self) -> pd.Series:
        return self.summary[["ess_bulk", "ess_tail"]].min(axis="columns")

    @property
    def trusted(self) -> bool:
        """Whether all the diagnostics are within their limits."""
        mixed = self.summary["r_hat"].max() <= _MAX_R_HAT
        enough = self._effective_sizes.min() >= _MIN_EFFECTIVE_SIZE
        return bool(mixed and enough and not self.divergences)

    @property
    def verdict(self) -> str:
        """The diagnostics in words and, if they are bad, the cure."""
        r_hat, sizes = self.summary["r_hat"], self._effective_sizes.fillna(np.inf)
        chains, length = self.drawn["lp"].shape
        if self.trusted:
            return (
                f"The {chains} MCMC chains of {length:,} draws agree: R-hat is at most "
                f"{r_hat.max():.3f}, effective sizes are at least {sizes.min():,.0f}, and no draw "
                "diverged."
            )
        faults, cures = [], []
        if r_hat.max() > _MAX_R_HAT:
            faults.append(f"R-hat is {r_hat.max():.3f} for {r_hat.idxmax()}, over {_MAX_R_HAT}")
        if sizes.min() < _MIN_EFFECTIVE_SIZE:
            limit = f"under {_MIN_EFFECTIVE_SIZE}"
            faults.append(f"the effective size is {sizes.min():.0f} for {sizes.idxmin()}, {limit}")
        if faults:
            cures.append("Raise --chain-length.")
        if self.divergences:
            faults.append(f"{self.divergences:,} of {chains * length:,} draws diverged")
        if self.divergences or (self.drawn["tree_depth"] >= MAX_TREE_DEPTH).mean() > 0.1:
            cures.append("Give priors to the parameters that the data say little about.")
        opening = "Do not trust the MCMC or draws.csv"
        return f"{opening}: {'; '.join(faults)}. {' '.join(cures)}"

    def facts(self) -> dict[str, Any]:
        """The attributes that it adds to the fit's result."""
        return {
            "mcmc_converged": "yes" if self.trusted else "no",
            "mcmc_verdict": self.verdict,
            "divergences": self.divergences,
        }

    def variables(self) -> xr.Dataset:
        """Those that it adds to the fit's result."""
        rows = self.summary[: self.fit.problem.fixed_effects]
        arrays = {str(name): column.to_numpy() for name, column in rows.items()}
        return build_dataset(arrays, {"parameter": rows.index.tolist()}, FIT_VARIABLES)

    def draws(self) -> pd.DataFrame:
        """The rows of draws.csv: evenly thinned, with the chains in turn."""
        problem = self.fit.problem
        values = self.drawn["values"].reshape(-1, len(problem.parameters))
        chosen = np.linspace(0, len(values) - 1, min(DRAWS, len(values))).round().astype(int)
        # A study of few replicates reads only the first rows, which must not be neighbours.
        spread = np.argsort(np.arange(len(chosen)) * (5**0.5 - 1) / 2 % 1)
        rows = [v for v in values[chosen[spread]] if problem.allows(problem.parameters.point(v))]
        return self.fit.draws_table(np.array(rows) if rows else None)

    def series(self, name: str) -> Array:
        """The median and the ends of the 95% interval of one of the `SERIES`, (3, ...)."""
        return np.quantile(self.drawn[name], [0.5, 0.025, 0.975], axis=(0, 1))

    def groups(self, result: xr.Dataset) -> dict[str, xr.Dataset]:
        """The groups of posterior.nc, as ArviZ names them. `result` is the fit's."""
        values, fixed = self.drawn["values"], self.fit.problem.fixed_effects
        arrays = {"estimate": values[..., :fixed]} | {name: self.drawn[name] for name in SERIES}
        if self.fit.problem.random_effects:
            arrays["random_effect"] = values[..., fixed:]
        sizes = zip(_SAMPLE, values.shape, strict=False)
        coords: dict[str, Any] = {name: np.arange(size) for name, size in sizes}
        statistics = {
            name: (_SAMPLE, drawn)
            for name, drawn in self.drawn.items()
            if name not in ("values", *SERIES)
        }
        variables = {}
        for name, drawn in arrays.items():
            about = {} if name in ("estimate", "random_effect") else result[name].attrs
            variables[name] = (*_SAMPLE, *result[name].dims), drawn, about
        axes = {axis: result[axis].values for name in arrays for axis in result[name].dims}
        return {
            "/": xr.Dataset(attrs=result.attrs | {"content": "posterior"}),
            "posterior": xr.Dataset(variables, coords | axes, {"inference_library": "blackjax"}),
            "sample_stats": xr.Dataset(statistics, coords),
        }
