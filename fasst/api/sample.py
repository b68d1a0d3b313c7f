"""The files of `simulate` with `sample`."""

from fasst.api.run import Run
from fasst.assessment.sampling import (
    draw_observations,
    read_design,
    sampled_scenario,
    sampled_table,
    with_drawn_effects,
)
from fasst.errors import InputError
from fasst.scenario.scenario import Scenario

_SAMPLED_FILE = "sampled.yaml"


def write_samples(run: Run, scenario: Scenario) -> Scenario:
    """Write a table for each set of observations, and the scenario that reads them.

    Gives the scenario that they come from, with the random effects that were drawn.
    """
    if run.folder is None or run.staging is None:
        raise InputError("sample writes tables, so it needs an output folder. Give one.")
    with scenario.locating():
        scenario = with_drawn_effects(scenario)
        design = read_design(scenario)
        run.reads((), writes=(_SAMPLED_FILE, *design.files))
        drawn = draw_observations(design)
    tables = [sampled_table(found, values) for found, values in drawn.items()]
    run.write({}, tables=dict(zip(design.files, tables, strict=True)))
    heading = f"# These observations were simulated by fasst, with seed {scenario.spec.seed}.\n"
    text = sampled_scenario(design, run.folder.resolve()).to_yaml(run.folder)
    (run.staging / _SAMPLED_FILE).write_text(heading + text, encoding="utf-8")
    return scenario
