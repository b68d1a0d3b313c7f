"""From a Stock Synthesis model to a scenario, its tables, and the list of what differs."""

from typing import Any

from fasst.importers.conversion import Conversion
from fasst.importers.ss3 import biology, fleets, growth, samples
from fasst.importers.ss3.draft import Draft
from fasst.importers.ss3.folder import Model
from fasst.importers.ss3.indices import indices
from fasst.importers.ss3.links import links_in, plain
from fasst.importers.ss3.movement import movement
from fasst.importers.ss3.recruitment import recruitment
from fasst.importers.ss3.tags import tags
from fasst.importers.ss3.timeline import read_timeline

_CARRIED_LAMBDAS = (1, 4, 5, 15, 16)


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
            "and recaptures are spread over its steps"
        )
    draft.approximate(
        "An index or sample is compared with the mean over the time step in which its month lies"
    )


def _note_the_features(draft: Draft) -> None:
    model, stock = draft.model, draft.model.control.biology
    for what, count in model.data.unread.items():
        draft.drop(what, count)
    features = {
        "Growth patterns after the first, whose biology all fish have": stock.patterns > 1,
        "Platoons, which the length bins make needless": stock.platoons > 1,
        "The change of sex": stock.hermaphrodite,
        "Seasonal changes in growth, weight and maturity": stock.seasonal,
        "The values in ss3.par, from which the starter file asks to start": model.starts_from_par,
        "The forecast file, and the starter file's settings. See fasst refpoints and compare": True,
    }
    for note in model.control.unread + [note for note, present in features.items() if present]:
        draft.leave_out(note)
    for (component, _), value in model.control.lambdas.items():
        if component not in _CARRIED_LAMBDAS and value != 1:
            draft.leave_out("The lambdas of these likelihood components", str(component))


def _estimates(draft: Draft, scenario: dict[str, Any]) -> list[Any]:
    """The entries for all links, with notes on the parameters that have none."""
    entries, carried = [], {parameter.line for parameter in draft.carried}
    for key, link in links_in(scenario):
        if not link.estimated:
            continue
        if key[0] == "movement":  # a rate goes by its regions, not by its place in the list
            rate = scenario["movement"]["rates"][key[2]]
            key = (*key[:2], rate["from"], rate["to"], *key[4:])
        entries.append(link.entry(key))
        carried.update(parameter.line for parameter in (link.parameter, *link.also))
        if key[-1] == "scale":
            draft.approximate("A table is estimated by one factor", ".".join(map(str, key[1:-1])))
        if link.parameter.prior_type and not link.prior():
            draft.leave_out("Symmetric beta priors, and those with no sd")
    draft.approximate(
        "All parameters are estimated at once, without phases. Bounds and priors are moved to the "
        "scenario's scale, as normal or lognormal; bounds that a value starts on are dropped"
    )
    for parameter in draft.model.control.parameters:
        if parameter.estimated and parameter.line not in carried:
            draft.approximate("Estimated in Stock Synthesis, but held fixed here", parameter.label)
        link_code, deviations, *_, pattern, _ = parameter.variation
        if link_code or deviations or pattern < 0 or (pattern and parameter not in draft.changing):
            note = "The blocks, trends, deviations or environmental links of"
            draft.leave_out(note, parameter.label)
    return entries + draft.estimate


def convert(model: Model, start: int | None = None, quarters: bool = False) -> Conversion:
    """The scenario that comes nearest to a model."""
    timeline = read_timeline(model.data, start, quarters)
    draft = Draft(model, timeline)
    _note_the_calendar(draft, dated=start is not None)
    curves = [growth.length_at_age(draft, sex) for sex in range(model.data.sexes)]
    grid = growth.grid(draft, curves)
    stock = {
        "sexes": model.data.sexes,
        "growth": growth.growth(draft, curves, grid["length_bin"]),
        "weight": biology.weight(draft),
        "maturity": biology.maturity(draft, curves[0]),
        "natural_mortality": biology.natural_mortality(draft, curves),
        "recruitment": recruitment(draft, curves, grid["length_bin"]),
    }
    fishing = fleets.fleets(draft)
    observations = {
        "indices": indices(draft, fishing),
        "lengths": samples.lengths(draft, fishing),
        **samples.ages(draft, fishing),
        "tags": tags(draft),
    }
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
        "solver": {"splitting": "strang"},
        "regions": {"names": draft.regions} if model.data.areas > 1 else None,
        "stock": stock,
        "movement": movement(draft),
        "fleets": fishing,
        "initial": fleets.initial(draft),
        "observations": {kind: sets for kind, sets in observations.items() if sets},
    }
    _note_the_features(draft)
    scenario["estimate"] = _estimates(draft, scenario)
    stated = plain({key: value for key, value in scenario.items() if value})
    heading = "Imported from Stock Synthesis, with the starting values of its control file."
    return Conversion(heading, stated, draft.tables, draft.notes(False), draft.notes(True))
