"""Runs a forecast: the assessment once, the intermediate years once, and then each option."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fasst.errors import Key, Problems, RunError, dotted, listing, warn
from fasst.management.forecast.assessed import Assessed, run_assessed
from fasst.management.forecast.design import ForecastDesign, Written
from fasst.management.forecast.forecaster import Forecaster, ForecastYear, Target
from fasst.management.forecast.notes import note_on
from fasst.management.forecast.shares import Allocator
from fasst.management.replicates import Replicates
from fasst.management.rules import rule_of, warn_of_low_buffer
from fasst.management.stock.random_effects import FutureEffects
from fasst.management.stock.random_recruitment import RandomRecruitment, random_recruitment
from fasst.management.stock.stacking import stacked
from fasst.models.stock.equations.step import State
from fasst.models.stock.inputs.build import build_model, first_state
from fasst.models.stock.reference_points.proxies import (
    MEANINGLESS_MSY,
    NamedPoints,
    msy_is_meaningless,
)
from fasst.models.stock.reference_points.status import check_finite, shortfall_note
from fasst.processes.arrays import Array, stack
from fasst.processes.recruitment.mean import Mean
from fasst.progress import report_progress
from fasst.scenario.reference_points import is_f

_FAR_OFF = 100


@dataclass(frozen=True)
class OptionResult:
    """An option's years, the intermediate ones first."""

    years: list[ForecastYear]
    next_ssb: list[Array]
    """For each year, that of the year after, (replicate, population)."""
    notes: list[str]
    """For each year, how its target was missed or limited."""


class ForecastRun:
    """A design's best estimate, with every target worked out. Raises an InputError if one fails."""

    def __init__(self, design: ForecastDesign):
        self.design, stock = design, design.stock
        assessed = run_assessed(stock.model, stock.state, stock.fbar_ages, design.first_year)
        assessed = replace(assessed, discards_are_the_rest=stock.discards_are_the_rest)
        check_finite(assessed.state.numbers)
        _check_history(design, assessed)
        self.best = self._forecaster(assessed, Replicates(0, range(1)), draws=None)
        year, held = self.best.year, self.best.held_year
        self.points = NamedPoints(
            held if held and year.recruitment.law is Mean else year,
            stock.fbar_ages,
            design.stated,
            at_mean_recruitment=held,
        )
        rates = year.fleets.fishing_mortality.values
        names = {"region": stock.regions, "fleet": stock.fleets}
        self._allocator = Allocator(
            names,
            rates.sum(axis=0) > 0,
            assessed.last.landings,
            stock.inputs,
            design.spec.advice_year,
        )
        self._targets: dict[Key, Target] = {}
        problems = Problems()
        for name in design.stated:
            with problems.gather(("reference_points", name)):
                self.points(name)
        problems.raise_if_any()
        for written in (design.intermediate, *design.options.values()):
            for target, key in written:
                if key not in self._targets:
                    with problems.gather():
                        self._targets[key] = self._target((target, key))
        problems.raise_if_any()
        self._warn_of_doubts(assessed)

    def options(self, catches: Mapping[str, float] | None = None) -> dict[str, OptionResult]:
        """Forecast each option, with any `catches` in place of their advice year's targets."""
        design, forecaster = self.design, self._with_replicates
        targets = self._for(design.intermediate, forecaster, is_quota=False)
        before = _result(forecaster, forecaster.run(targets), targets, design)
        results = {}
        for name, written in design.options.items():
            targets = self._for(written, forecaster, is_quota=True)
            if catches is not None:
                targets[0] = Target("catch", catches[name], allocation=targets[0].allocation)
            years = forecaster.run(
                targets,
                after=before.years[-1] if before.years else None,
                previous_quota=design.spec.previous_quota,
            )
            own = _result(forecaster, years, targets, design)
            results[name] = OptionResult(
                before.years + own.years, before.next_ssb + own.next_ssb, before.notes + own.notes
            )
            report_progress("Options", len(results), len(design.options))
        for year, note in zip(before.years, before.notes, strict=True):
            if note:
                warn(f"The intermediate year {year.year}: {note}")
        return results

    def _target(self, written: Written) -> Target:
        """An `f_multiplier` is left as a multiplier."""
        (spec, key), problems = written, Problems()
        shared = [(self.design.spec, ())] if key[0] == "options" else []
        allocation = self._allocator.allocation(written, *shared)
        name = spec.given
        with problems.gather((*key, name)):
            value = (
                rule_of(spec.rule, self.points) if spec.rule else self.points(getattr(spec, name))
            )
        problems.raise_if_any()
        warn_of_low_buffer(spec.buffer, dotted(key))
        quantity = "fbar" if name in ("rule", "f_multiplier") else name
        return Target(quantity, value, spec.probability, spec.buffer, spec.max_change, allocation)  # type: ignore[arg-type]

    def _for(
        self, written: Sequence[Written], forecaster: Forecaster, is_quota: bool
    ) -> list[Target]:
        """A quota is one catch for all replicates, and so is whatever aims at an SSB."""
        targets = []
        for year, (spec, key) in enumerate(written):
            target = self._targets[key]
            if spec.f_multiplier is not None:
                target = replace(target, value=spec.f_multiplier * forecaster.assessed.last.fbar)
            if target.quantity == "ssb" or (is_quota and year == 0 and target.quantity == "fbar"):
                target = replace(target, probability=target.probability or 0.5)
            targets.append(target)
        return targets

    def _forecaster(
        self, assessed: Assessed, replicates: Replicates, draws: list[dict[str, float]] | None
    ) -> Forecaster:
        """`draws` is None for the best estimate, in which nothing is random."""
        design, inputs, recruits = self.design, self.design.stock.inputs, self.design.recruits
        noise = None
        if inputs is not None and draws is not None:
            noise = random_recruitment(inputs, None, draws, None)
        elif inputs is not None:
            expected = FutureEffects(inputs, [], recruitment_years=None, random_recruits=False)
            noise = RandomRecruitment(amount=None, shares=None, effects=expected)
        return Forecaster(
            assessed,
            design.last_year,
            biology=design.spec.average.biology,
            selectivity=design.spec.average.selectivity,
            recruits=replace(recruits, sd=0.0) if recruits and draws is None else recruits,
            replicates=replicates,
            noise=noise,
        )

    @cached_property
    def _with_replicates(self) -> Forecaster:
        design, stock, assessed = self.design, self.design.stock, self.best.assessed
        if not design.forecast.is_stochastic:
            return self.best
        replicates = Replicates(design.spec.seed, range(design.replicates))
        if (draws := design.draws.of(replicates)) and stock.inputs is not None:
            models, states = [], []
            for changes in draws:
                models.append(build_model(stock.inputs, changes))
                states.append(first_state(stock.inputs, models[-1], changes))
                report_progress("Draws", len(models), len(draws))
            start = State(*(stack(parts, axis=0) for parts in zip(*states, strict=True)))
            assessed = run_assessed(stacked(models), start, stock.fbar_ages, design.first_year)
            check_finite(assessed.state.numbers)
        elif stock.inputs is not None and getattr(stock.inputs.spec, "estimate", None):
            warn(
                "The scenario has estimated parameters, but the forecast draws none, so its risks "
                "leave out the uncertainty of the fit. Give the fit's draws.csv as `draws`."
            )
        return self._forecaster(assessed, replicates, draws)

    def _warn_of_doubts(self, assessed: Assessed) -> None:
        past, spec = assessed.history, self.design.spec
        if self.points.rests_on_msy and msy_is_meaningless(self.points.curve):
            warn(MEANINGLESS_MSY)
        by_step = past.fishing_mortality.reshape(-1, *past.fishing_mortality.shape[2:])
        if note := shortfall_note(assessed.model, by_step):
            warn(note)
        ssb, catch = past.ssb.sum(axis=-1), past.catch[past.catch > 0]
        amounts = {
            name: (value, ssb) for name, value in self.points.values.items() if not is_f(name)
        }
        amounts["previous_quota"] = spec.previous_quota or 0.0, catch
        for key, target in self._targets.items():
            if target.quantity != "fbar" and isinstance(target.value, float):
                amounts[dotted(key)] = target.value, ssb if target.quantity == "ssb" else catch
        if odd := [
            name
            for name, (value, seen) in amounts.items()
            if value and not seen.min() / _FAR_OFF < value < seen.max() * _FAR_OFF
        ]:
            hint = " If the table's numbers are thousands, add `scale: 1000`." * (not spec.scenario)
            warn(
                f"{listing(odd)}: more than {_FAR_OFF} times off any catch or SSB of the "
                f"assessment, whose last SSB is {ssb[-1]:,.4g}. Amounts are in tonnes.{hint}"
            )


def _check_history(design: ForecastDesign, assessed: Assessed) -> None:
    """The years that are averaged must have fishing, and recruits."""
    problems, base = Problems(), design.first_year - 1
    if not assessed.during(design.spec.average.selectivity or (base, base)).fbar.any():
        problems.add(
            f"has no fishing on the ages of Fbar in its years, by default {base}, so there is no "
            "pattern to go on with. Give years with fishing.",
            ("average", "selectivity"),
        )
    if (mean := design.recruits) and mean.geometric:
        totals = assessed.during(mean.years).recruits.sum(axis=(1, 2))
        if (empty := totals <= 1e-12 * totals.max()).any():
            problems.add(
                f"includes {mean.years[0] + empty.argmax()}, which has no recruits. Give other "
                "years, or use `mean`.",
                ("recruitment", "geometric_mean"),
            )
    problems.raise_if_any()


def _result(
    forecaster: Forecaster,
    years: list[ForecastYear],
    targets: Sequence[Target],
    design: ForecastDesign,
) -> OptionResult:
    next_ssb = [forecaster.next_population_ssb(year.year, year) for year in years]
    if not all(np.isfinite(ssb).all() for ssb in next_ssb):
        raise RunError("The forecast SSB is not finite. Check the recruits, and any draws.")
    notes = [
        note_on(year, target, design.stock) for year, target in zip(years, targets, strict=True)
    ]
    return OptionResult(years, next_ssb, notes)
