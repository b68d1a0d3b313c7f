"""From a stock's Lowestoft files and SAM's configuration to a scenario and its tables."""

from pathlib import PurePath
from typing import Any

from fasst.importers.conversion import Conversion
from fasst.importers.sam.biology import catch_weights, required, stock_biology
from fasst.importers.sam.configuration import read_configuration
from fasst.importers.sam.couplings import runs
from fasst.importers.sam.draft import FLEET, THOUSAND, Draft, rounded
from fasst.importers.sam.folder import StockData
from fasst.importers.sam.observations import Surveyed, observations
from fasst.importers.sam.processes import random_effects, recruitment
from fasst.importers.sam.starting import TypicalStock, typical_stock

_MIN_START_F = 0.05


def _fleet(draft: Draft, typical: TypicalStock) -> dict[str, Any]:
    """The random effects carry all of F's pattern, so only the unfished ages are written."""
    fished = runs({age: int(age in draft.fished_ages) for age in draft.data.ages})
    level = max(typical.fishing_mortality[draft.fished_ages].median(), _MIN_START_F)
    return {
        "selectivity": {"ages": fished} if len(fished) > 1 else 1,
        "fishing_mortality": rounded(level),
    }


def _note_what_is_unread(draft: Draft) -> None:
    data = draft.data
    tables = {PurePath(table.file).name: table for table in data.tables.values()}
    tables |= {survey.name[:40]: survey.table for survey in data.surveys}
    if wide := [name for name, table in tables.items() if table.unread_columns]:
        draft.left_out.append(f"Columns after the last age, as in SAM: {', '.join(wide)}.")
    if data.unread:
        names = ", ".join(file.name for file in data.unread[:20])
        draft.left_out.append(f"Other files in the folder: {names}.")
    if data.configuration is None:
        draft.approximated.append(
            "The folder has no *.cfg, so the settings are SAM's defaults. Check fbar_ages."
        )


def _note_late_spawning(draft: Draft, stock: dict[str, Any]) -> None:
    on_a_curve = stock["recruitment"]["model"] != "mean"
    if on_a_curve and draft.data.ages[0] == 0 and stock.get("spawning_time") != 0:
        draft.approximated.append(
            "The recruits of age 0 on 1 January come from the spawning before that day. SAM takes "
            "the SSB of later in their own year."
        )


def convert(data: StockData) -> Conversion:
    """The scenario whose fit is SAM's."""
    draft = Draft(data, read_configuration(data))
    stock = stock_biology(draft)
    weight, maturity, mortality = (required(draft, kind) for kind in ("sw", "mo", "nm"))
    typical = typical_stock(data.observed[0], mortality)
    amounts = {
        "numbers": typical.numbers.sum(),
        "biomass": typical.numbers @ weight.median() or 1.0,
        "spawning_biomass": typical.numbers @ (weight * maturity).median() or 1.0,
    }
    stock["recruitment"] = recruitment(draft, typical.numbers.iloc[0], amounts["spawning_biomass"])
    fleet = _fleet(draft, typical) | catch_weights(draft, weight)
    surveyed = Surveyed(typical.numbers, amounts, stock.get("spawning_time"))
    first_numbers = {age: rounded(THOUSAND * number) for age, number in typical.numbers.items()}
    scenario = {
        "format": 1,
        "name": data.name or "stock",
        "time": {"start": data.years[0], "years": len(data.years), "steps_per_year": 1},
        "grid": {"max_age": data.ages[-1]},
        "fbar_ages": [int(age) for age in draft.configuration["fbarRange"]],
        "stock": stock,
        "initial": {"numbers": {"ages": first_numbers}},
        "fleets": {FLEET: fleet},
        "random_effects": random_effects(draft),
        "observations": observations(draft, surveyed, discards="retention" in fleet),
        "estimate": draft.couplings.entries(),
    }
    _note_late_spawning(draft, stock)
    _note_what_is_unread(draft)
    heading = (
        "Imported from SAM's files, with the catch in thousands of fish and weights in kg. The "
        "first numbers, the recruits, F and all that is estimated are only starting values."
    )
    approximated = list(dict.fromkeys(draft.approximated))
    return Conversion(heading, scenario, draft.tables, approximated, draft.left_out)
