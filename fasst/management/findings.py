"""From a study to its description for `fasst check`, and to its dataset, tables and report."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from fasst.errors import listing, warn
from fasst.management.comparison import Comparison, design_of
from fasst.management.models import management_of
from fasst.management.options import searched
from fasst.management.outcomes import follows_fleets, level_in_words, memory_needed
from fasst.management.procedures.functions import Functions
from fasst.management.report.tables import fleets_table, kobe_table, options_table, summary_table
from fasst.management.study import Study
from fasst.models.kind import Description
from fasst.parallel.execution import Execution
from fasst.results.findings import Findings

if TYPE_CHECKING:
    from fasst.results.report import Section

OPTIONS_FILE = "options.csv"
_TABLES = {OPTIONS_FILE: options_table, "summary.csv": summary_table, "kobe.csv": kobe_table}


def tables_of(study: Study) -> dict[str, Callable[[xr.Dataset], pd.DataFrame]]:
    """What makes each of a study's tables, by the name of its file."""
    return _TABLES | ({"fleets.csv": fleets_table} if follows_fleets(study) else {})


def describe_study(study: Study) -> Description:
    """Read and check all that a study names, without running it."""
    spec = study.spec
    options = [(option.name, option.describe()) for option in study.options]
    tables = {"Options": pd.DataFrame(options, columns=["option", "measures"])}
    size = {"options": len(options), "scenarios": len(study.states), "years": spec.projection.years}
    management = management_of(study.model)
    with study.file.locating():
        if management.compare is not None:
            if management.check is not None:
                management.check(study)
            return Description({}, tables, size)
        design = design_of(study)
    tables["Options"]["measures"] = [design.fishery.ssb_basis.in_its_unit(m) for _, m in options]
    if sampled := [row for own in design.procedures[:1] for row in own.sampling()]:
        tables["Data of the assessments"] = pd.DataFrame(sampled)
    facts = {
        "years": design.fishery.calendar.following(spec.projection.years).years_in_words,
        "limit": level_in_words(study, design.fishery, "limit"),
        "target": level_in_words(study, design.fishery, "target"),
        "parameters drawn": str(len({name for draws in design.draws for name in draws.names})),
    }
    memory = round(memory_needed(study, design.fishery, design.replicates))
    size["replicates"] = design.replicates
    if study.spec.stocks:
        fishery, files = design.fishery, [own.scenario.name for own in study.states[0].stocks]
        fleets = [listing(np.array(fishery.fleets)[own]) for own in fishery.catches.T]
        tables["Stocks"] = pd.DataFrame(
            {"stock": fishery.species, "scenario": files, "fleets": fleets}
        )
    return Description({"Projection": facts}, tables, size, memory)


def run_study(study: Study, execution: Execution, functions: Functions | None = None) -> Findings:
    """Check a study, run it, and sum it up. `functions` are the user's own procedures."""
    with study.file.locating():
        if (own_way := management_of(study.model).compare) is not None:
            return own_way(study, execution)
        comparison = Comparison(design_of(study, functions or {}), execution)
        options = [searched(o, comparison.run) if o.search else o for o in study.options]
        dataset = comparison.run(options)
    _warn_of_shortfall(study, dataset)
    _warn_of_sameness(dataset)
    _warn_of_failed_fits(dataset)
    tables = {file: table(dataset) for file, table in tables_of(study).items()}

    def report() -> "Sequence[Section]":
        from fasst.management.report.sections import study_sections

        return study_sections(dataset)

    return Findings(dataset, report, tables)


def _warn_of_shortfall(study: Study, dataset: xr.Dataset) -> None:
    """A quota with `max_effort` is meant as a cap, so falling short of it is no surprise."""
    for name, source, where in (
        ("catch_shortfall", "stock", "mean_shortfall in options.csv, and catch_shortfall"),
        ("ecosystem_shortfall", "ecosystem", "ecosystem_shortfall"),
    ):
        missed = dataset[name].values if name in dataset else ()
        short = [
            option.name
            for option, shortfall in zip(study.options, missed, strict=False)
            if shortfall.any() and not any(m.is_cap for m in option.measures)
        ]
        if short:
            warn(
                f"The {source} could not always supply the quota of {listing(short)}, even at the "
                f"largest fishing mortality. See {where}."
            )


def _warn_of_failed_fits(dataset: xr.Dataset) -> None:
    for option in dataset["option"].values if "fit_converged" in dataset else ():
        fits = dataset["fit_converged"].sel(option=option)
        if failed := int((fits == 0).sum()):
            warn(
                f"In option {option}, {failed:,} of {int(fits.count()):,} fits failed, and the TAC "
                "followed the assessment's `fallback`. See fit_converged."
            )


def _warn_of_sameness(dataset: xr.Dataset) -> None:
    spawning = dataset["spawning_biomass"].isel(time=-1)
    if spawning.sizes["replicate"] > 1 and np.allclose(
        *xr.broadcast(spawning, spawning.isel(replicate=0, drop=True)), rtol=1e-12, atol=0
    ):
        warn(
            "Nothing in this study is random, so all its replicates are the same. Add "
            "`recruitment: {sd: ...}` or `parameters`, or remove `replicates`."
        )
