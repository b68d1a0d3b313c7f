"""Gathers the batches of a study into its dataset."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from fasst.errors import InputError, Problem
from fasst.management.mixed.economics import Economics
from fasst.management.operating import Baseline, Fishery
from fasst.management.options import Option
from fasst.management.replicates import Replicates
from fasst.management.report.variables import STOCKS_VARIABLES, STUDY_VARIABLES
from fasst.management.study import Study
from fasst.processes.arrays import Array
from fasst.processes.calendar import in_seasons
from fasst.results.rounding import format_bytes, years_in_words
from fasst.results.variables import build_dataset
from fasst.scenario.study import LevelSpec

_BY_FLEET = ("catch", "discards", "catch_shortfall", "fishing_mortality", "effort")
_OF_FLEETS = ("effort", "unused_quota", "stopped_by")
_OF_FITS = ("fit_converged", "estimated_ssb", "ssb_error")
_PAST_YEARS = 15


def follows_fleets(study: Study) -> bool:
    """Whether the result tells of each fleet's effort and quotas."""
    behaves = any(m.sets == "behaviour" for option in study.options for m in option.measures)
    return bool(behaves or study.spec.stocks or study.spec.economics)


def memory_needed(study: Study, fishery: Fishery, replicates: int) -> float:
    """The bytes of a study's result."""
    runs = len(study.options) * len(study.states) * replicates
    steps = study.spec.projection.years * fishery.calendar.steps_per_year
    flows = (7 if follows_fleets(study) else 4) * len(fishery.fleets)
    each = len(fishery.regions.names) * max(len(fishery.species), 1) * (flows + 3)
    return 8.0 * runs * steps * each


def check_room(study: Study, fishery: Fishery, replicates: int) -> None:
    """Refuse a study whose result would not fit in this machine's memory."""
    import psutil

    needed, there = memory_needed(study, fishery, replicates), psutil.virtual_memory().total
    if needed > 0.6 * there:
        message = (
            f"the result of {replicates:,} replicates would take {format_bytes(needed)}, and this "
            f"machine has {format_bytes(there)}. Use fewer replicates, options or years."
        )
        raise InputError(Problem(message, ("replicates",)))


def _levels(study: Study, name: str) -> list[LevelSpec]:
    """The study's `limit` or `target`; one for each of its `stocks`, if it has those."""
    usual = getattr(study.spec, name)
    return [getattr(own, name) or usual for own in study.spec.stock_specs.values()] or [usual]


def _in_tonnes(study: Study, name: str, at_msy: Array, unfished: Array) -> Array:
    levels = _levels(study, name)
    parts = np.hsplit(at_msy, len(levels)), np.hsplit(unfished, len(levels))
    return np.hstack(list(map(LevelSpec.in_tonnes, levels, *parts)))


def level_in_words(study: Study, fishery: Fishery, name: str) -> str:
    """The study's `limit` or `target`, with those of the stocks that have their own."""
    usual = getattr(study.spec, name)
    stocks = zip(fishery.species, fishery.stocks, _levels(study, name), strict=False)
    own = [
        f"{stock.ssb_basis.in_its_unit(str(level))} for {species}"
        for species, stock, level in stocks
        if level != usual
    ]
    if own and len(own) == len(fishery.stocks):
        return ", ".join(own)
    return fishery.ssb_basis.in_its_unit(str(usual)) + f" ({', '.join(own)})" * bool(own)


class Outcomes:
    """Arrays (option, scenario, replicate, ...), filled in as batches finish."""

    def __init__(
        self,
        study: Study,
        fishery: Fishery,
        options: Sequence[Option],
        replicates: int,
        economics: Economics | None = None,
    ):
        self._economics = economics
        self._left_out = () if follows_fleets(study) else _OF_FLEETS
        self._study, self._fishery, self._options = study, fishery, options
        self._runs = (len(study.states), replicates)
        self._arrays: dict[str, Array] = {}
        self._parameters: dict[str, Array] = {}
        self._past_years = 0

    def _store(self, name: str, place: tuple[int, ...], first: int, values: Array) -> None:
        if name not in self._arrays:
            leading = (len(self._options), *self._runs)[2 - len(place) :]
            shape = (*leading, *values.shape[1:])
            self._arrays[name] = np.full(shape, np.nan) if name in _OF_FITS else np.zeros(shape)
        if values.any() or name in _OF_FITS:  # pages of zeros then take no memory
            self._arrays[name][place][first : first + len(values)] = values

    def add(
        self, option: int, state: int, replicates: Replicates, records: Mapping[str, Array]
    ) -> None:
        """Take what `project` gave, without the replicates that pad the last batch."""
        for name, values in {**records, **self._money(records)}.items():
            by_fleet = values.swapaxes(2, 3) if name in _BY_FLEET else values
            if name not in self._left_out:
                self._store(name, (option, state), replicates.indices[0], by_fleet)

    def _money(self, records: Mapping[str, Array]) -> dict[str, Array]:
        if self._economics is None:
            return {}
        catch, effort, costs = records["catch"], records["effort"], self._economics.costs
        yearly = in_seasons(catch, self._fishery.calendar.steps_per_year, axis=1).sum(axis=2)
        money = {"revenue": yearly * self._economics.prices}
        if costs is not None:
            money["profit"] = money["revenue"].sum(axis=-1) - effort * costs
        return {name: values.swapaxes(2, 3) for name, values in money.items()}

    def add_baseline(
        self,
        state: int,
        replicates: Replicates,
        baseline: Baseline,
        draws: Sequence[Mapping[str, float]],
    ) -> None:
        """Take what all options share."""
        first = replicates.indices[0]
        count = min(len(replicates), self._runs[1] - first)
        at_msy, unfished = baseline.spawning_biomass_msy, baseline.spawning_biomass_unfished
        shortest = min(scenario.spec.time.years for scenario in self._study.scenarios)
        past = baseline.past[-min(_PAST_YEARS, shortest) :]
        self._past_years = len(past)
        totals = at_msy.sum(axis=1), unfished.sum(axis=1)
        for name, values in {
            "spawning_biomass_msy": at_msy,
            "spawning_biomass_unfished": unfished,
            "spawning_biomass_limit": _in_tonnes(self._study, "limit", *totals),
            "spawning_biomass_target": _in_tonnes(self._study, "target", *totals),
            "msy": baseline.msy.sum(axis=(1, 2, 3)),
            "last_catch": baseline.last_catch.sum(axis=1).swapaxes(1, 2),
            "past_spawning_biomass": np.stack([year.spawning_biomass for year in past], axis=1),
            "population_ssb_unfished": baseline.population_ssb_unfished,
        }.items():
            if values is None:
                continue
            whole = np.broadcast_to(values, (len(replicates), *values.shape[1:]))
            self._store(name, (state,), first, whole[:count])
        for index, row in enumerate(draws[:count], first):
            for name, value in row.items():
                if name not in self._parameters:
                    self._parameters[name] = np.full(self._runs, np.nan)
                self._parameters[name][state, index] = value

    def dataset(self) -> xr.Dataset:
        """The study's result."""
        study, fishery, regions = self._study, self._fishery, self._fishery.regions
        calendar = fishery.calendar.following(study.spec.projection.years)
        start, basis = calendar.start, fishery.ssb_basis
        coords: dict[str, Any] = {
            "option": [option.name for option in self._options],
            "replicate": np.arange(self._runs[1]),
            "time": calendar.times,
            "step": calendar.times[:-1],
            "year": start + np.arange(calendar.years),
            "past_year": np.arange(start - self._past_years, start),
            "region": regions.names,
            "fleet": fishery.fleets,
        }
        arrays: dict[str, Any] = dict(self._arrays)
        if (around := fishery.ecosystem) is not None and around.species:
            coords |= {"ecosystem_fleet": around.fleets, "ecosystem_species": around.species}
        else:  # a single spectrum has no tonnes
            arrays = {name: values for name, values in arrays.items() if "ecosystem" not in name}
        if self._parameters:
            coords["parameter"] = list(self._parameters)
            arrays["parameter_value"] = np.stack(list(self._parameters.values()), axis=-1)
        for dimension, names in (
            ("scenario", [state.name for state in study.states if state.name]),
            ("species", fishery.species),
            ("population", fishery.populations),
        ):
            coords |= {dimension: names} if names else {}
        variables = STOCKS_VARIABLES if fishery.stocks else STUDY_VARIABLES
        if fishery.stocks:
            arrays["spawning_time"] = np.array([s.ssb_basis.spawning_time for s in fishery.stocks])
            arrays["ssb_unit"] = np.array([stock.ssb_basis.unit for stock in fishery.stocks])
        for name, values in arrays.items():
            declared = variables[name].dimensions.split()
            absent = [i for i, d in enumerate(declared) if d.removesuffix("?") not in coords]
            arrays[name] = values.squeeze(tuple(absent))
        arrays["measures"] = [basis.in_its_unit(option.describe()) for option in self._options]
        arrays["value"] = [option.value for option in self._options]
        if "scenario" in coords:
            arrays["scenario_weight"] = [state.weight for state in study.states]
        attributes = {name: level_in_words(study, fishery, name) for name in ("limit", "target")}
        years = years_in_words(study.spec.projection.fishing_years or (start - 1, start - 1))
        attributes["note"] = f"Without measures, fishing mortality stays as it was in {years}."
        if fishery.ecosystem is not None:
            attributes["note"] += (
                f" Reference points hold predation and food as they were in {start - 1}."
            )
        if fishery.caveat:
            attributes["note"] += f" {fishery.caveat}"
        if (outlines := regions.outlines()) is not None:
            attributes["outlines"] = outlines
        return basis.marked(build_dataset(arrays, coords, variables, attributes))
