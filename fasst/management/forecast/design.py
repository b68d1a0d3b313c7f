"""A forecast checked against its assessment: which years it covers, and what each is given."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from fasst.errors import InputError, Key, Problem, Problems
from fasst.management.draws import Draws, read_draws
from fasst.management.forecast.loading import Forecast, Stock
from fasst.management.forecast.recruits import MeanRecruits
from fasst.management.forecast.schema import ForecastSpec, Targets, TargetSpec
from fasst.management.forecast.table_start import read_assessment
from fasst.management.rules import check_rule
from fasst.models.reference_years import check_years
from fasst.models.stock.equations.model import StockModel
from fasst.models.stock.inputs.prepare import prepare
from fasst.models.stock.reference_points.proxies import Stated, check_name

MAX_NUMBERS = 3e7
"""Cells of the state times replicates, which are all stepped together."""

Written = tuple[TargetSpec, Key]
"""A year's target, and where it stands in the file."""


@dataclass(frozen=True)
class ForecastDesign:
    """A forecast whose files have been read. Nothing has run."""

    forecast: Forecast
    stock: Stock
    first_year: int
    recruits: MeanRecruits | None
    stated: Stated
    """The reference points of the scenario and of the forecast."""
    draws: Draws
    replicates: int
    intermediate: list[Written]
    """For each year from the first to the one before the advice year."""
    options: dict[str, list[Written]]
    """For each year from the advice year."""

    @property
    def spec(self) -> ForecastSpec:
        """The forecast's keys."""
        return self.forecast.spec

    @property
    def last_year(self) -> int:
        """The last that is fished."""
        return self.spec.advice_year + self.spec.years - 1


def design_of(forecast: Forecast) -> ForecastDesign:
    """Read every file and check every key. Raises one InputError with all problems."""
    spec, stock, problems = forecast.spec, _read_stock(forecast), Problems()
    calendar = stock.model.calendar
    first_year = min(spec.advice_year - (spec.intermediate is not None), calendar.last_year + 1)
    if not (calendar.start < first_year and spec.advice_year <= first_year + 10):
        problems.add(
            f"must be from {calendar.start + 2} to {calendar.last_year + 11}, as the assessment "
            f"covers {calendar.years_in_words}.",
            ("advice_year",),
        )
        problems.raise_if_any()
    for key, years in spec.average:
        check_years(years, calendar, ("average", key), problems)
    stated = {
        **(stock.inputs.spec.reference_points if stock.inputs else {}),
        **spec.reference_points,
    }
    draws = Draws({}, {}, {})
    with problems.gather():
        draws = read_draws({}, spec.draws, ("draws",), stock.inputs.numbers if stock.inputs else {})
    replicates = spec.replicates or draws.rows or 1
    if replicates * math.prod(stock.model.grid.shape) > MAX_NUMBERS:
        most = int(MAX_NUMBERS // math.prod(stock.model.grid.shape))
        problems.add(
            f"can be at most {most:,} for a model of this size. Give that.", ("replicates",)
        )
    if "seed" in spec.model_fields_set and not forecast.is_stochastic:
        problems.add("has no effect without `draws` or `replicates`. Add one.", ("seed",))
    waiting = spec.advice_year - first_year
    between = spec.intermediate or TargetSpec(f_multiplier=1)
    design = ForecastDesign(
        forecast,
        stock,
        first_year,
        recruits=_mean_recruits(forecast, stock.model, first_year, problems),
        stated=stated,
        draws=draws,
        replicates=replicates,
        intermediate=_by_year(between, waiting, ("intermediate",), problems),
        options={
            name: _by_year(targets, spec.years, ("options", name), problems)
            for name, targets in spec.options.items()
        },
    )
    _check_targets(design, problems)
    problems.raise_if_any()
    return design


def _read_stock(forecast: Forecast) -> Stock:
    if (table := forecast.spec.assessment) is not None:
        problems = Problems()
        with problems.gather(("assessment",)):
            return read_assessment(table)
        problems.raise_if_any()
    assert forecast.scenario is not None
    with forecast.in_scenario():
        prepared = prepare(forecast.scenario.spec)
    inputs = prepared.inputs
    if not inputs.fleets:
        message = "has no fleets, so there is no catch to forecast. Add some."
        raise InputError(Problem(message, ("scenario",)))
    return Stock(
        prepared.model,
        prepared.state,
        inputs.fbar_ages,
        regions=inputs.regions.names,
        fleets=[fleet.name for fleet in inputs.fleets],
        inputs=inputs,
    )


def _mean_recruits(
    forecast: Forecast, model: StockModel, first_year: int, problems: Problems
) -> MeanRecruits | None:
    spec, calendar = forecast.spec, model.calendar
    if (mean := spec.recruitment) is None:
        return None
    geometric = mean.geometric_mean is not None
    key = ("recruitment", "geometric_mean" if geometric else "mean")
    check_years(mean.years, calendar, key, problems)
    replaced = mean.first_year
    if replaced is None:
        replaced = min(calendar.last_year + 1, spec.advice_year)
    apart = (model.grid.ages - 2) // calendar.steps_per_year  # years, before the plus group
    earliest, latest = max(first_year - apart, calendar.start), spec.advice_year + spec.years
    if not earliest <= replaced <= latest:
        problems.add(
            f"must be from {earliest} to {latest}: earlier recruits cannot be told from the other "
            "fish, and later ones are not forecast.",
            ("recruitment", "from"),
        )
    if mean.sd is not None and not forecast.is_stochastic:
        problems.add("has no effect without `draws` or `replicates`. Add one.", (key[0], "sd"))
    if mean.sd is None and forecast.is_stochastic and mean.years[0] == mean.years[1]:
        problems.add("is one year, which has no spread. Give more years, or `sd`.", key)
    return MeanRecruits(mean.years, replaced, geometric, mean.sd if forecast.is_stochastic else 0.0)


def _by_year(targets: Targets, years: int, key: Key, problems: Problems) -> list[Written]:
    if not isinstance(targets, list):
        return [(targets, key)] * years
    if len(targets) > years:
        cure = "Raise `years`" if key[0] == "options" else "Raise `advice_year`"
        message = f"has {len(targets)} targets for {years} year{'s' * (years != 1)}."
        problems.add(f"{message} {cure}, or remove some.", key)
    places = (min(year, len(targets) - 1) for year in range(years))
    return [(targets[place], (*key, place)) for place in places]


def _each_target(design: ForecastDesign) -> Iterator[Written]:
    by_key = (design.intermediate, *design.options.values())
    return iter({key: (target, key) for years in by_key for target, key in years}.values())


def _check_targets(design: ForecastDesign, problems: Problems) -> None:
    for target, key in _each_target(design):
        for name in ("fbar", "ssb"):
            if isinstance(level := getattr(target, name), str):
                with problems.gather((*key, name)):
                    check_name(level, design.stated, of_f=name == "fbar")
        if target.rule is not None:
            check_rule(target.rule, design.stated, (*key, "rule"), problems)
        if target.probability is not None and not design.forecast.is_stochastic:
            message = (
                "needs replicates. Add the fit's `draws`, or `replicates` for random recruits."
            )
            problems.add(message, (*key, "probability"))
    for target, key in design.intermediate:
        if target.max_change is not None:
            problems.add("is for the options. Give this year's `catch`.", (*key, "max_change"))
    for target, key in (years[0] for years in design.options.values()):
        if target.max_change is not None and design.spec.previous_quota is None:
            problems.add("needs a quota to start from. Add `previous_quota`.", (*key, "max_change"))
