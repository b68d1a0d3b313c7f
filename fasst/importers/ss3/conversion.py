"""From a Stock Synthesis model to a scenario, its tables, and the list of what differs."""

from dataclasses import dataclass
from typing import Any

from fasst.importers.conversion import Conversion
from fasst.importers.ss3 import biology, first_state, fleets, growth, samples
from fasst.importers.ss3.control_file import Lambda
from fasst.importers.ss3.draft import Draft
from fasst.importers.ss3.estimates import with_estimates
from fasst.importers.ss3.folder import Model
from fasst.importers.ss3.joint_growth import joint_growth
from fasst.importers.ss3.links import plain
from fasst.importers.ss3.movement import movement
from fasst.importers.ss3.observations import data_sets
from fasst.importers.ss3.recruitment import recruitment
from fasst.importers.ss3.timeline import Timeline, read_timeline

_CONTROL_VALUES = "the starting values of its control file"
_CARRIED_LAMBDAS = (1, 2, 3, 4, 5, 6, 7, 15, 16)


@dataclass(frozen=True)
class Translation(Conversion):
    """A scenario, and how to read its results in the model's own terms."""

    timeline: Timeline
    thousands: float
    """The scenario's recruits for each that Stock Synthesis reports."""
    delay: int
    """The model years from spawning to recruitment."""
    constants: dict[str, float]


def _note_the_calendar(draft: Draft, dated: bool) -> None:
    timeline, data = draft.timeline, draft.model.data
    if timeline.unit < 1:
        draft.approximate(
            f"Each of the model's years is {12 * timeline.unit:g} months. Ages and rates are in "
            "real years"
        )
    if timeline.start != data.first_year:
        cure = "" if dated else ". Give the real year as --start"
        draft.approximate(
            f"The model's year {data.first_year} starts the year {timeline.start}{cure}"
        )
    if timeline.model_years * timeline.unit % 1:
        draft.approximate("The last year runs to its end, with no catch after the data")
    if timeline.steps != len(data.months) or len(set(data.months)) > 1:
        draft.approximate(
            f"The seasons lie on {timeline.steps_per_year} equal steps a year. A season's catch "
            "and recaptures are spread over its steps, which may move SSB by a per cent"
        )
    if timeline.unit < 1 and data.spawning_month != 1:
        draft.approximate("Fish spawn as each of the model's years begins, so SSB is a little high")


def _note_the_features(draft: Draft) -> None:
    model, stock = draft.model, draft.model.control.biology
    for what, count in model.data.unread.items():
        draft.drop(what, count)
    cohorts = stock.cohort_growth
    features = {
        "Growth patterns after the first, whose biology and movement all fish have. SSB differs as "
        "much as the patterns do": stock.patterns > 1,
        "Platoons, so fishing does not favour slow growers. SSB may differ by a fifth under "
        "heavy fishing; --age-length has that effect in full": stock.platoons > 1,
        "The change of sex, so SSB may be far off": stock.hermaphrodite,
        "Seasonal changes in growth, weight and maturity, which SSB then lacks": stock.seasonal,
        "The cohorts' deviations in growth, which SSB then lacks": cohorts and cohorts.varies,
        "The cycle in recruitment, which SSB lacks": model.control.vectors.get("recdev_cycle_parm"),
        "The forecast and the benchmarks. See fasst forecast, refpoints and compare": True,
    }
    for remark in model.remarks:
        draft.approximate(remark)
    for note in filter(features.get, features):
        draft.leave_out(note)
    for (component, _), value in model.control.lambdas.items():
        if component not in (*_CARRIED_LAMBDAS, *Lambda) and value != 1:
            draft.leave_out("The lambdas of these likelihood components", str(component))


def _stock(draft: Draft, age_length: bool) -> tuple[dict[str, Any], dict[str, Any]]:
    """The scenario's `grid` and `stock`."""
    model, yearly = draft.model, draft.timeline.unit == 1
    recruits, curve = recruitment(draft), None
    # A stock without lengths spawns once a year.
    with_lengths = not (model.weights and yearly) or samples.need_lengths(draft)
    grid = growth.grid(draft, with_lengths and not age_length)
    if age_length:
        lengths, curve, recruits["length"] = joint_growth(draft)
        grid |= lengths
    elif with_lengths:
        curve = growth.growth(draft)
    return grid, {
        "sexes": model.data.sexes,
        "growth": curve,
        "weight": biology.weight(draft),
        "maturity": biology.maturity(draft),
        "fecundity": biology.fecundity(draft),
        "spawning_time": min(max(model.data.spawning_month - 1, 0) / 12, 0.999) if yearly else None,
        "natural_mortality": biology.natural_mortality(draft),
        "recruitment": recruits,
    }


def convert(
    model: Model, start: int | None = None, quarters: bool = False, age_length: bool = False
) -> Translation:
    """The model as a scenario: as it is, or with fish followed by `age_length`."""
    timeline = read_timeline(model.data, start, quarters)
    draft = Draft(model, timeline)
    _note_the_calendar(draft, dated=start is not None)
    grid, stock = _stock(draft, age_length)
    fishing = fleets.fleets(draft)
    moves = movement(draft)
    observations = data_sets(draft, fishing, moving=moves is not None)
    scenario = {
        "format": 1,
        "name": model.name,
        "time": {
            "start": timeline.start,
            "years": timeline.years,
            "steps_per_year": timeline.steps_per_year,
        },
        "grid": grid,
        # Strang's halves take the catch at the lengths of both ends of a step, like mid-season.
        "solver": plain({"splitting": "strang" if age_length else None, **fleets.solver(draft)}),
        "regions": {"names": draft.regions} if model.data.areas > 1 else None,
        "stock": stock,
        "movement": moves,
        "fleets": fishing,
        "initial": first_state.initial(draft, moving=moves is not None),
        "observations": {kind: sets for kind, sets in observations.items() if sets},
    }
    _note_the_features(draft)
    scenario = with_estimates(draft, scenario)
    source = f"the estimates in {model.estimates.name}" if model.estimates else _CONTROL_VALUES
    return Translation(
        heading=f"Imported from Stock Synthesis, with {source}.",
        scenario=plain({key: value for key, value in scenario.items() if value}),
        tables=draft.tables,
        approximated=draft.notes(False),
        left_out=draft.notes(True),
        timeline=timeline,
        thousands=draft.thousands,
        delay=draft.settlement.delay,
        constants=dict(draft.constants),
    )
