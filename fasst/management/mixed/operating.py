"""Several stocks under the same fleets, as one operating model whose species are the stocks.

A fleet's fishing mortality here is the largest that it inflicts on any stock, and stands for its
effort. Each stock feels a fixed share of that, its catchability.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fasst.errors import Problems, listing, warn
from fasst.management.draws import Draws
from fasst.management.fishing import Fishing
from fasst.management.operating import (
    Baseline,
    Fishery,
    OperatingModel,
    OperatingModelSpec,
    OperatingState,
    StepCatch,
    StockBaseline,
    StockStatus,
)
from fasst.management.replicates import Replicates
from fasst.parameters.quantities import Points
from fasst.processes.arrays import Array
from fasst.results.ssb_basis import SsbBasis

_AREA_TOLERANCE = 1e-3


def replicates_of(stock: str, stocks: Sequence[str], replicates: Replicates) -> Replicates:
    """A stock's own random numbers. A stock that is alone has those of a study of its scenario."""
    return replace(replicates, labels=("stock", stock)) if len(stocks) > 1 else replicates


def drawn_for(stock: str, drawn: Mapping[str, float]) -> dict[str, float]:
    """A stock's part of a replicate's parameters, whose keys begin with the names of stocks."""
    prefix = f"{stock}: "
    return {key.removeprefix(prefix): v for key, v in drawn.items() if key.startswith(prefix)}


@dataclass(frozen=True)
class MixedDraws:
    """All that is drawn for the stocks, each independently of the others."""

    stocks: Mapping[str, Draws]

    @property
    def names(self) -> list[str]:
        """Each dotted key, after the name of its stock."""
        return [f"{stock}: {name}" for stock, own in self.stocks.items() for name in own.names]

    @property
    def rows(self) -> int:
        """The length of the longest table."""
        return max(own.rows for own in self.stocks.values())

    def of(self, replicates: Replicates) -> list[dict[str, float]]:
        """Each replicate's parameters; [] if nothing is drawn."""
        rows: list[dict[str, float]] = [{} for _ in replicates.indices] if self.names else []
        for stock, own in self.stocks.items():
            drawn = own.of(replicates_of(stock, list(self.stocks), replicates))
            for row, values in zip(rows, drawn, strict=False):
                row |= {f"{stock}: {name}": value for name, value in values.items()}
        return rows


def _side_by_side(amounts: Sequence[Array]) -> Array:
    """The stocks' amounts joined along their last axis. The other axes are broadcast."""
    leading = np.broadcast_shapes(*{amount.shape[:-1] for amount in amounts})
    return np.concatenate([np.broadcast_to(a, (*leading, a.shape[-1])) for a in amounts], axis=-1)


def _by_fleet(amounts: Sequence[Array], fleets: Sequence[Array]) -> Array:
    """The same for amounts (..., fleet, 1) of each stock's own `fleets`; 0 for other fleets."""
    leading = np.broadcast_shapes(*{amount.shape[:-2] for amount in amounts})
    whole = np.zeros((len(amounts), *leading, 1 + max(own.max() for own in fleets)))
    for of_stock, amount, own in zip(whole, amounts, fleets, strict=True):
        of_stock[..., own] = amount[..., 0]
    return np.moveaxis(whole, 0, -1)


def _status(statuses: Sequence[StockStatus], fleets: Sequence[Array]) -> StockStatus:
    selected = [status.selected for status in statuses if status.selected is not None]
    latest = [status.latest_ssb for status in statuses]
    unknown = np.full(1, np.nan)
    return StockStatus(
        spawning_biomass=_side_by_side([status.spawning_biomass for status in statuses]),
        biomass=_side_by_side([status.biomass for status in statuses]),
        selected=_by_fleet(selected, fleets) if selected else None,
        latest_ssb=_side_by_side([unknown if ssb is None else ssb for ssb in latest])
        if any(ssb is not None for ssb in latest)
        else None,
    )


class MixedOperatingState:
    """A batch of replicates of every stock."""

    def __init__(self, stocks: Sequence[OperatingState], baselines: Sequence[StockBaseline]):
        self.stocks, self._baselines = stocks, baselines
        self._fleets = [own.fleets for own in baselines]

    def status(self, step: int) -> StockStatus:
        """The fish now."""
        return _status([stock.status(step) for stock in self.stocks], self._fleets)

    def trial(self) -> "MixedOperatingState":
        """A copy that can be stepped without changing this one."""
        return MixedOperatingState([stock.trial() for stock in self.stocks], self._baselines)

    def advance(self, step: int, fishing: Fishing) -> StepCatch:
        """Take one step. Only a stock that is alone is given quotas to solve within it."""
        taken = []
        for stock, own, gears in zip(self.stocks, self._baselines, fishing.stocks, strict=True):
            catchability = own.catchability[:, step % own.catchability.shape[1]]
            mortality = fishing.fishing_mortality[..., own.fleets] * catchability
            taken.append(stock.advance(step, Fishing(mortality, fishing.quotas, gears)))
        if len(taken) == 1:
            return taken[0]
        return StepCatch(
            catch=_by_fleet([each.catch for each in taken], self._fleets),
            discards=_by_fleet([each.discards for each in taken], self._fleets),
            fishing_mortality=fishing.fishing_mortality,
            recruits=_side_by_side([each.recruits for each in taken]),
            f_over_f_msy=_side_by_side([each.f_over_f_msy for each in taken]),
        )


@dataclass(frozen=True)
class MixedOperatingModel:
    """The stocks after their histories."""

    stocks: Mapping[str, OperatingModel]
    baseline: Baseline

    def begin(self, replicates: Replicates, years: int) -> MixedOperatingState:
        """A fresh projection."""
        states = [
            stock.begin(replicates_of(name, list(self.stocks), replicates), years)
            for name, stock in self.stocks.items()
        ]
        return MixedOperatingState(states, self.baseline.stocks)


@dataclass(frozen=True)
class MixedOperatingSpec:
    """The stocks' scenarios, with their files read."""

    stocks: Mapping[str, OperatingModelSpec]
    fishery: Fishery

    def after_history(
        self, draws: Sequence[Mapping[str, float]], by_age: bool
    ) -> MixedOperatingModel:
        """Run each stock's history, with its own part of the draws."""
        models = {}
        for name, stock in self.stocks.items():
            own = [drawn_for(name, drawn) for drawn in draws]
            models[name] = stock.after_history(own if any(own) else [], by_age)
        baselines = {name: model.baseline for name, model in models.items()}
        return MixedOperatingModel(models, _baseline(baselines, self.fishery))


def _baseline(by_name: Mapping[str, Baseline], fishery: Fishery) -> Baseline:
    stocks, fleets = list(by_name.values()), fishery.fleets_of_stocks
    by_stock = [own.fishing_mortality[..., None] for own in stocks]
    effort = _by_fleet(by_stock, fleets).max(axis=-1)
    divisor = np.where(effort > 0, effort, 1.0)
    years = fishery.calendar.years
    unfished = (own.population_ssb_unfished for own in stocks)
    populations = [own for own in unfished if own is not None]
    return Baseline(
        fishing_mortality=effort,
        past=[_status([own.past[year] for own in stocks], fleets) for year in range(-years, 0)],
        last_catch=_by_fleet([own.last_catch for own in stocks], fleets),
        spawning_biomass_unfished=_side_by_side([own.spawning_biomass_unfished for own in stocks]),
        spawning_biomass_msy=_side_by_side([own.spawning_biomass_msy for own in stocks]),
        msy=_by_fleet([own.msy for own in stocks], fleets),
        notes=tuple(f"{name}: {note}" for name, own in by_name.items() for note in own.notes),
        population_ssb_unfished=_side_by_side(populations) if populations else None,
        half_steps=len(stocks) == 1 and stocks[0].half_steps,
        stocks=tuple(
            StockBaseline(name, own, places, own.fishing_mortality / divisor[..., places])
            for (name, own), places in zip(by_name.items(), fleets, strict=True)
        ),
    )


def in_one_sea(stocks: Mapping[str, OperatingModelSpec]) -> MixedOperatingSpec:
    """Stocks as one operating model. Raises InputError if they do not match."""
    fisheries = {name: stock.fishery for name, stock in stocks.items()}
    _check_alike(fisheries)
    _warn_of_lone_stocks(fisheries)
    each = list(fisheries.values())
    fleets = tuple(dict.fromkeys(fleet for own in each for fleet in own.fleets))
    mapped = [own.regions for own in each if own.regions.areas is not None]
    caveats = (f"{name}: {own.caveat}" for name, own in fisheries.items() if own.caveat)
    fishery = Fishery(
        calendar=min((own.calendar for own in each), key=lambda calendar: calendar.years),
        regions=mapped[0] if mapped else each[0].regions,
        fleets=fleets,
        species=tuple(stocks),
        fished=each[0].fished,
        points=Points({}, {}),
        sexes=(),
        numbers={},
        max_fishing_mortality=min(own.max_fishing_mortality for own in each),
        cells=sum(own.cells for own in each),
        ssb_basis=SsbBasis(
            spawning_time=max(own.ssb_basis.spawning_time for own in each),
            unit=" or ".join(dict.fromkeys(own.ssb_basis.unit for own in each)),
        ),
        caveat=" ".join(caveats),
        stocks=tuple(each),
        populations=tuple(
            f"{name}: {p}" for name, own in fisheries.items() for p in own.populations
        ),
    )
    fished = _by_fleet([own.fished[..., None] for own in each], fishery.fleets_of_stocks)
    return MixedOperatingSpec(stocks, replace(fishery, fished=fished.max(axis=-1) > 0))


def _check_alike(fisheries: Mapping[str, Fishery]) -> None:
    problems = Problems()
    first_name, first = next(iter(fisheries.items()))
    mapped = {name: own for name, own in fisheries.items() if own.regions.areas is not None}
    for name, own in fisheries.items():
        for difference in _differences(own, first, first_name):
            problems.add(difference, ("stocks", name))
    problems.raise_if_any()
    for name, own in mapped.items():
        other_name, other = next(iter(mapped.items()))
        areas, others = np.asarray(own.regions.areas), np.asarray(other.regions.areas)
        if (differs := abs(areas - others) > _AREA_TOLERANCE * others).any():
            at = differs.argmax()
            problems.add(
                f"has other polygons than {other_name}: {own.regions.names[at]} covers "
                f"{areas[at]:,.0f} km² against {others[at]:,.0f}. Give all stocks the same file.",
                ("stocks", name),
            )
    problems.raise_if_any()


def _warn_of_lone_stocks(fisheries: Mapping[str, Fishery]) -> None:
    """Fleets are matched by name, so another spelling would quietly make another fleet."""
    stocks_of = Counter(fleet for own in fisheries.values() for fleet in own.fleets)
    lone = [name for name, own in fisheries.items() if all(stocks_of[f] == 1 for f in own.fleets)]
    if lone and len(fisheries) > 1:
        warn(
            f"No fleet of {listing(lone)} catches another stock, so none can be choked. A fleet "
            "must have the same name in each stock's scenario."
        )


def _differences(own: Fishery, first: Fishery, name: str) -> list[str]:
    found = []
    regions, others = own.regions.names, first.regions.names
    if regions != others:
        extra = [region for region in regions if region not in others]
        missing = [region for region in others if region not in regions]
        parts = [f"it has {listing(extra)}"] * bool(extra)
        parts += [f"it lacks {listing(missing)}"] * bool(missing)
        how = " and ".join(parts) or f"their order is {listing(regions)} against {listing(others)}"
        found.append(
            f"has other regions than {name}: {how}. Give all stocks the same regions, in the "
            "same order."
        )
    steps, other_steps = own.calendar.steps_per_year, first.calendar.steps_per_year
    if steps != other_steps:
        found.append(
            f"has other steps than {name}: {steps} a year against {other_steps}. Give all stocks "
            "the same time.steps_per_year, if need be with `set`."
        )
    last, other_last = own.calendar.last_year, first.calendar.last_year
    if last != other_last:
        found.append(
            f"has another last year than {name}: {last} against {other_last}. Let all stocks end "
            "in the same year, if need be with `set: {time.years: ...}`."
        )
    return found
