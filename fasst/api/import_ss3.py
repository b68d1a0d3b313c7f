"""Import a Stock Synthesis model."""

import os
from functools import partial
from numbers import Integral
from pathlib import Path

from fasst.api.imported import Imported, write_import
from fasst.api.simulate import simulate
from fasst.errors import InputError, RunError, warn, without_warnings
from fasst.importers.ss3.comparison import Comparison, compare
from fasst.importers.ss3.conversion import Translation, convert
from fasst.importers.ss3.folder import Model, read_model
from fasst.importers.ss3.likelihoods import of_data, penalties
from fasst.importers.ss3.summary_file import read_summary
from fasst.io.spreadsheet import write_csv
from fasst.models.loading import load_scenario
from fasst.results.plots import plot_style
from fasst.results.report import write_report


def import_ss3(
    folder: str | os.PathLike[str],
    output: str | os.PathLike[str],
    *,
    start: int | None = None,
    quarters: bool = False,
    control_values: bool = False,
    age_length: bool = False,
) -> Imported:
    """Write `scenario.yaml` and its tables for the Stock Synthesis 3.30 model in `folder`.

    The parameters have the estimates in `ss3.par` or `ss.par` if there is one, unless
    `control_values` is true. `age_length` follows fish by age and length, in place of the model's
    fixed spread of length at age. `start` is the calendar year in which the model starts, if its
    own years are not real ones. `quarters` says that its years are quarters, although they are
    given 12 months.

    The result has the paths `scenario` and `tables`, the notes `approximated` and `left_out`, and
    a `comparison` if the folder has `ss_summary.sso`: its `table` has both programs' SSB and
    recruits, `agrees` says whether they are within 1%, and `likelihoods` has their fit to the data.
    No file that is already in `output` is changed.
    """
    if start is not None and not (isinstance(start, Integral) and 1 <= start <= 9000):
        raise InputError(f"start is {start!r}. Give a year from 1 to 9000, such as 1950.")
    model = read_model(Path(folder).expanduser(), control_values)
    translation = convert(model, start, quarters, age_length)
    return write_import(translation, output, model.files, partial(_compare, model, translation))


def _likelihoods(model: Model, scenario: Path) -> dict[tuple[str, ...], float]:
    """The negative log-likelihood of each kind of observation, with Stock Synthesis's constants."""
    from fasst.assessment.reading import read_problem

    try:
        with without_warnings():
            problem = read_problem(load_scenario(scenario))
            evaluation = problem.evaluate(problem.parameters.start, problem.data)
    except (InputError, RunError):  # the import's own check says why
        return {}
    fitted = zip(problem.sets, problem.data.sets, evaluation.predictions, strict=True)
    fleets = list(problem.inputs.spec.fleets)
    return of_data(model, fleets, fitted) | penalties(evaluation.components)


def _compare(model: Model, translation: Translation, scenario: Path) -> Comparison | None:
    """Run the scenario, and write its results beside those in ss_summary.sso."""
    if model.summary is None:
        return None
    try:
        with without_warnings():
            summary = read_summary(model.summary)
            result = simulate(scenario, changes={"observations": None, "estimate": None})
    except (InputError, RunError) as error:
        warn(f"The import cannot be compared with {model.summary.name}. {error}")
        return None
    comparison = compare(model, translation, summary, result, _likelihoods(model, scenario))
    if comparison is None:
        warn(f"{model.summary.name} has no SSB for the model's years, so it is not compared.")
        return None
    write_csv(comparison.table, scenario.with_name("comparison.csv"))
    attributes = {"title": f"{model.name}, imported from Stock Synthesis"}
    with plot_style():
        sections = comparison.sections(translation)
        write_report(sections, attributes, scenario.with_name("comparison.html"))
    return comparison
