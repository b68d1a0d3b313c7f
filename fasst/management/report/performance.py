"""How the options of a study perform: means, quantiles and probabilities over its runs.

A *run* is one replicate of one scenario. A year's status pairs its fishing mortality with the
SSB at its end, which that fishing left, or at its spawning time if that is later than 1 January.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from fasst.processes.calendar import in_seasons
from fasst.results.ssb_basis import SsbBasis
from fasst.results.summary import ratio

Floats = NDArray[np.float64]

RISKS = {
    "below_limit": "ever falling below the limit",
    "below_target": "ending below the target",
    "not_green": "ending outside the green quadrant",
}
_NOT_ADDED = ("f_over_f_msy", "fit_converged", "ssb_error")
_ROUNDING = 1e-9  # a stock that sits at a reference point is not past it


def _at_least(values: Floats, level: Floats | float) -> Floats:
    """1 or 0, and NaN where either is unknown."""
    return np.where(np.isnan(values + level), np.nan, values >= level * (1 - _ROUNDING))


class Performance:
    """A study's result for one species, or for all together. Arrays lead with (option, run)."""

    def __init__(self, dataset: xr.Dataset, species: str | None = None):
        self.dataset, self.species = dataset, species
        self.options: list[str] = dataset["option"].values.tolist()
        self.years = dataset["year"].values
        self.basis = SsbBasis.of(dataset)
        self.has_stocks = "spawning_time" in dataset
        """Whether its species are a study's `stocks`, rather than a community's."""
        if species is not None and self.has_stocks:
            own = dataset[["spawning_time", "ssb_unit"]].sel(species=species)
            self.basis = SsbBasis(own["spawning_time"].item(), own["ssb_unit"].item())
        self._seasons = dataset.sizes["step"] // len(self.years)
        replicates = dataset.sizes["replicate"]
        weights = dataset["scenario_weight"].values if "scenario_weight" in dataset else np.ones(1)
        self.weights = np.repeat(weights, replicates) / replicates

    def values(self, name: str) -> Floats:
        """A variable as (option or 1, run, ...)."""
        array = self.dataset[name]
        if self.species is not None and "species" in array.dims:
            array = array.sel(species=self.species)
        elif "species" in array.dims:
            array = array.sum("species", skipna=False)
            array = array * np.nan if name in _NOT_ADDED else array
        rest = array.shape[array.get_axis_num("replicate") + 1 :]
        return array.values.reshape(array.sizes.get("option", 1), len(self.weights), *rest)

    def yearly(self, name: str) -> Floats:
        """A variable along `step`, added up by year."""
        values = self.values(name)
        return in_seasons(values, self._seasons, axis=2).sum(axis=3)

    def mean(self, values: Floats) -> Floats:
        """The weighted mean over the runs in which a value is known."""
        known = np.einsum("or...,r->o...", ~np.isnan(values), self.weights)
        return ratio(np.einsum("or...,r->o...", np.nan_to_num(values), self.weights), known)

    def quantiles(self, values: Floats, levels: float | Sequence[float] = 0.5) -> Floats:
        """Weighted quantiles over the runs in which a value is ever known."""
        known = ~np.isnan(values).all(axis=(0, *range(2, values.ndim)))
        known = known if known.any() else ~known
        weights = self.weights[known] if np.ptp(self.weights) else None
        return np.quantile(values[:, known], levels, 1, method="inverted_cdf", weights=weights)

    @cached_property
    def catch(self) -> Floats:
        """Tonnes (year, fleet, region)."""
        return self.yearly("catch")

    @cached_property
    def mean_catch(self) -> Floats:
        """Tonnes a year over all years and runs, (option, fleet, region)."""
        return self.mean(self.catch.mean(axis=2))

    @property
    def at_new_year(self) -> Floats:
        """The spawning biomass at each New Year, the first and last included, (year, region)."""
        return self.values("spawning_biomass")[:, :, :: self._seasons]

    @cached_property
    def spawning(self) -> Floats:
        """The SSB of the status of the scenario's last year and of each later, (year, region)."""
        if not self.basis.is_late:
            return self.at_new_year
        ssb, last = self.values("ssb"), self.values("past_spawning_biomass")[:, :, -1:]
        return np.concatenate([np.broadcast_to(last, ssb[:, :, :1].shape), ssb], axis=2)

    def spawning_over(self, reference: str) -> Floats:
        """The whole stock's `spawning` over `msy`, `unfished`, `limit` or `target`."""
        return ratio(self.spawning.sum(axis=-1), self.level(reference))

    def level(self, reference: str) -> Floats:
        """The whole stock's tonnes at a reference point, (1, run, 1)."""
        values = self.values(f"spawning_biomass_{reference}")
        return values.reshape(1, len(self.weights), -1).sum(axis=-1, keepdims=True)

    def above(self, reference: str) -> Floats:
        """Whether the whole stock's `spawning` is at or above a reference point."""
        return _at_least(self.spawning.sum(axis=-1), self.level(reference))

    @cached_property
    def not_overfishing(self) -> Floats:
        """Whether each year's F is at most F_MSY."""
        return _at_least(np.ones(1), self.values("f_over_f_msy"))

    @cached_property
    def green(self) -> Floats:
        """Whether each year ends in the green quadrant of the Kobe plot."""
        return self.not_overfishing * self.above("msy")[..., 1:]

    def risk(self, of: str) -> Floats:
        """Each option's probability of one of the `RISKS`."""
        if of == "below_limit":
            return self.mean(1 - self.above("limit")[..., 1:].min(axis=-1))
        good = self.above("target") if of == "below_target" else self.green
        return self.mean(1 - good[..., -1])

    def years_to_rebuild(self) -> Floats:
        """Years until the stock is, and stays, at least as likely above the target as below."""
        likely = self.mean(self.above("target")) >= 0.5 - _ROUNDING
        lasting = np.logical_and.accumulate(likely[:, ::-1], axis=1).sum(axis=1)
        return np.where(lasting > 0, likely.shape[1] - lasting, np.nan)

    def catch_variation(self) -> tuple[Floats, Floats]:
        """Within a run, the yearly catch's CV, and its mean change over its mean."""
        catch = self.catch.sum(axis=(-2, -1))
        last = np.broadcast_to(self.values("last_catch").sum(axis=(-2, -1)), catch.shape[:2])
        changes = abs(np.diff(catch, prepend=last[..., None])).mean(axis=-1)
        mean = catch.mean(axis=-1)
        return self.mean(ratio(catch.std(axis=-1), mean)), self.mean(ratio(changes, mean))


def by_species(dataset: xr.Dataset) -> list[Performance]:
    """The performance of a stock or, for a community or several stocks, of each species."""
    names = dataset["species"].values.tolist() if "species" in dataset.dims else [None]
    return [Performance(dataset, name) for name in names]


def views(dataset: xr.Dataset) -> list[Performance]:
    """The same, after that of all species together, if their SSBs can be added up."""
    each = by_species(dataset)
    can_be_added = len(each) > 1 and len({runs.basis.unit for runs in each}) == 1
    return [Performance(dataset)] * can_be_added + each


def risk(dataset: xr.Dataset, of: str) -> Floats:
    """The probability (species, option) of one of the `RISKS`."""
    return np.array([performance.risk(of) for performance in by_species(dataset)])
