"""What `fasst check` says of an age-size scenario."""

import numpy as np
import pandas as pd

from fasst.errors import listing
from fasst.models.kind import Description
from fasst.models.stock.accuracy import discretisation_error
from fasst.models.stock.inputs.prepare import prepare
from fasst.models.stock.inputs.prepared import Prepared
from fasst.models.stock.inputs.reading import StockInputs
from fasst.models.stock.schema.scenario import (
    FishedStartSpec,
    NumbersStartSpec,
    ResultStartSpec,
    TableStartSpec,
)
from fasst.parameters.quantities import Quantity
from fasst.processes.cells import total
from fasst.scenario.scenario import Scenario


def _varies(*quantities: Quantity) -> str:
    along = {axis for quantity in quantities for axis in quantity.along}
    return f"varies with {listing(sorted(along))}" if along else "constant"


def _grid_facts(inputs: StockInputs) -> dict[str, str]:
    grid, calendar = inputs.grid, inputs.calendar
    lengths = f"0 to {grid.bins * grid.length_bin:g} cm in {grid.length_bin:g} cm bins"
    split = f", each split in {grid.refinement} for growth" if grid.refinement > 1 else ""
    return {
        "years": calendar.years_in_words,
        "steps": f"{calendar.steps_per_year} a year, {inputs.spec.solver.splitting} splitting",
        "ages": f"{grid.first_age:.4g} to {grid.class_ages[-1]:.4g}+ years",
        "lengths": {
            "joint": lengths + split,
            "fixed_spread": f"{lengths}, with a fixed spread at each age",
            "none": "none",
        }[grid.size],
        "regions": listing(inputs.regions.names),
    }


def _start(inputs: StockInputs) -> str:
    initial = inputs.spec.initial
    if isinstance(initial, TableStartSpec):
        return f"the numbers in {initial.table.name}"
    if isinstance(initial, ResultStartSpec):
        kept = " and its stock-recruit curve" if inputs.start.per_recruit is not None else ""
        return f"the state in {initial.result.name}{kept}"
    if isinstance(initial, NumbersStartSpec):
        return "the given numbers at age"
    if isinstance(initial, FishedStartSpec):
        kind = "fished" if initial.fishing_mortality else "unfished"
        return f"the {kind} equilibrium{'' if initial.deviations is None else ' and deviations'}"
    return f"the {initial} equilibrium"


def _stock_facts(prepared: Prepared) -> dict[str, str]:
    inputs, model, movement = prepared.inputs, prepared.model, prepared.inputs.movement
    spawners = total(prepared.state.numbers, model.rates(0).spawning_weight).sum()
    unit = "t of spawners" if model.fecundity is None else "of spawning output"
    pooling = "pooled" if model.recruitment.pooled else "by region"
    homes = [f"{name} (home {listing(own.home)})" for name, own in inputs.spec.populations.items()]
    pooling = "by population" if homes else pooling
    most = (model.recruitment.max_recruits.at(0)).sum()
    moves = "none"
    if movement is not None:
        moves = f"{len(movement.links.source)} links between regions"
        if movement.time == "each_step":
            moves += ", by shares in each step"
        elif movement.time is not None:
            moves += f", by shares at {movement.time:g} of the year"
    growth, time = {}, model.recruitment.spawning_time
    if inputs.growth is not None and inputs.spec.stock.growth is not None:
        growth["growth"] = (
            f"{inputs.spec.stock.growth.model}, {_varies(*inputs.growth.quantities())}"
        )
    return {
        **({"populations": listing(homes)} if homes else {}),
        **growth,
        "natural mortality": _varies(inputs.natural_mortality),
        "weight": _varies(inputs.weight),
        "maturity": _varies(inputs.maturity),
        "spawning": "in every step" if time is None else f"at {time.share_of_year:g} of the year",
        "recruitment": f"{model.recruitment.law.name} {pooling}, at most {most:,.0f} fish a year",
        "movement": moves,
        "start": f"{_start(inputs)}, with {spawners:,.0f} {unit}",
    }


def _fleet_table(prepared: Prepared) -> pd.DataFrame:
    fleets, calendar = prepared.model.fleets, prepared.model.calendar
    rows = []
    for index, fleet in enumerate(prepared.inputs.fleets):
        if fleet.catch is not None and fleets.catch is not None:
            by_period = fleets.catch.values[..., index].sum(axis=-1)
            amount = by_period[fleets.catch.period].sum() * calendar.step_length
            drive = f"catch, {amount:,.0f} {'fish' if fleet.in_numbers else 't'} in all"
        else:
            kind = (
                "fishing mortality"
                if prepared.inputs.spec.fleets[fleet.name].effort is None
                else "effort"
            )
            drive = f"{kind}, F up to {np.max(fleets.fishing_mortality.values[..., index]):.3g}"
        rows.append(
            (fleet.name, drive, _varies(fleet.selectivity), "yes" if fleet.retention else "no")
        )
    return pd.DataFrame(rows, columns=["fleet", "driven by", "selectivity", "discards"])


def describe(scenario: Scenario, accuracy: bool) -> Description:
    """Read the scenario and say what was understood; with `accuracy`, estimate its error."""
    prepared = prepare(scenario.spec, lumped=True)
    inputs, grid = prepared.inputs, prepared.inputs.grid
    tables = {"Fleets": _fleet_table(prepared)} if inputs.fleets else {}
    if accuracy:
        tables["Largest error of any year, region and fleet"] = discretisation_error(prepared)
    size = {
        "regions": grid.regions,
        **({"populations": grid.populations} if inputs.populations else {}),
        **({"sexes": 2} if grid.sexes == 2 else {}),
        "ages": grid.ages,
        **({"lengths": grid.bins} if grid.bins else {}),
        "steps": inputs.calendar.steps,
    }
    facts = {"Grid": _grid_facts(inputs), "Stock": _stock_facts(prepared)}
    if inputs.ecosystem is not None:
        from fasst.models.stock.inputs.coupling_result import ecosystem_facts

        facts["Ecosystem"] = ecosystem_facts(prepared)
    return Description(facts, tables, size, int(sum(inputs.memory.values())))
