"""The bundled way from data to advice. Its fit takes too long here; see benchmarks/."""

import numpy as np
import pandas as pd

import fasst
from fasst.assessment.reading import read_problem
from fasst.bundled import find_example

FOLDER = find_example("two-banks").parent


def test_the_bundled_draws_surround_the_values_that_the_data_came_from():
    draws = pd.read_csv(FOLDER / "fit" / "draws.csv")
    truth = read_problem(fasst.load_scenario(FOLDER / "_truth.yaml")).parameters.numbers
    true = pd.Series({n.name: n.value for n in truth if n.name in draws and "given" not in n.name})
    assert len(true) == 14
    assert (abs(draws[true.index].mean() - true) < 3 * draws[true.index].std()).all()


def test_the_bundled_fit_belongs_to_the_bundled_data():
    """Under the right model, twice the misfit of samples is about their degrees of freedom."""
    problem = read_problem(fasst.load_scenario(FOLDER / "fit" / "fitted.yaml"))
    ages = next(found for found in problem.sets if found.kind == "ages")
    freedom = ages.observed.size - len(ages.units)
    nll = problem.evaluate(problem.parameters.start, problem.data).components["ages"]
    assert abs(2 * nll - freedom) < 3 * np.sqrt(2 * freedom)


def test_the_study_carries_the_uncertainty_of_the_fit(tmp_path):
    fasst.init("two-banks", tmp_path)
    study = fasst.init("two-banks-study", tmp_path)
    assert {"fitted.yaml", "draws.csv"} <= {path.name for path in tmp_path.iterdir()}
    text = study.read_text().replace("replicates: 100", "replicates: 3")
    study.write_text(text.replace("years: 10", "years: 1"))
    first = fasst.compare(study)["spawning_biomass"].isel(option=0, time=0).sum("region")
    assert len(np.unique(first)) == 3
