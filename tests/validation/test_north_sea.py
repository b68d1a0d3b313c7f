"""The North Sea community against mizer 3.2.1, with kernel sums that do not wrap."""

import numpy as np
import pandas as pd
import pytest

import fasst
from fasst.models.community.equations.rates import vital_rates
from fasst.models.community.reading import read_setup

TOLERANCE = 1e-6


@pytest.fixture
def folder(shared):
    return shared / "data" / "north-sea"


@pytest.fixture
def scenario(shared):
    return fasst.load_scenario(shared / "reference" / "north-sea.yaml")


def expected(folder, name):
    return pd.read_csv(folder / f"expected_{name}.csv").query("sums == 'direct'")


def assert_series_match(result, table):
    for theirs, ours in ("biomass",) * 2, ("ssb", "spawning_biomass"), ("yield", "yield_rate"):
        grams = table.pivot(index="year", columns="species", values=theirs)
        tonnes = result[ours].sum("region").sel(time=grams.index.values, species=list(grams))
        np.testing.assert_allclose(1e6 * tonnes, grams, TOLERANCE)


def test_constant_effort_matches_mizer(scenario, folder):
    assert_series_match(fasst.simulate(scenario), expected(folder, "constant"))


def test_the_fishing_history_matches_mizer(scenario, folder):
    history = {
        "time": {"start": 1967, "years": 44},
        "fleets.where.case": "historical",
        "initial.spin_up": 100,
        "effort": {"table": str(folder / "NS_f_history.csv")},
    }
    result = fasst.simulate(scenario.change({"effort": None}).change(history))
    assert_series_match(result, expected(folder, "historical"))
    first, table = result.isel(snapshot=0, region=0), expected(folder, "state_1967")
    width = pd.read_csv(folder / "grid.csv")["dw"].values
    density = np.append(first["numbers"] / width[115:], first["resource"] / width)
    np.testing.assert_allclose(density, table["density"], TOLERANCE, atol=1e-100)


def test_the_first_rates_match_mizer(scenario, folder):
    setup = read_setup(scenario.spec)
    rates, fishing = vital_rates(setup.community_at(0), setup.start), setup.fleets.at(0)[0].on_fish
    tables = {
        "rates": {
            "encounter": rates.encounter,
            "feeding_level": 1 - rates.hunger,
            "growth": rates.growth,
            "pred_mort": rates.predation_mortality,
            "fishing_mort": fishing,
            "total_mort": rates.natural_mortality + fishing,
        },
        "resource_mort": {"resource_mort": rates.resource_mortality},
        "reproduction": {"rdi": rates.eggs, "rdd": rates.recruits},
    }
    for name, columns in tables.items():
        for column, values in columns.items():
            np.testing.assert_allclose(values.ravel(), expected(folder, name)[column], TOLERANCE)


def test_the_defaults_are_mizers(scenario, folder):
    design = read_setup(scenario.spec).design
    for name, column in pd.read_csv(folder / "species.csv", index_col=0).items():
        np.testing.assert_allclose(design.trait(name)[:, 0], column, TOLERANCE, err_msg=name)


def test_the_filled_table_gives_the_same_run_and_names_what_it_supersedes(scenario, folder):
    filled = scenario.change({"species.table": str(folder / "species.csv")})
    with pytest.warns(fasst.FasstWarning, match="no effect: age_mat; f0; fc; k_vb"):
        assert_series_match(fasst.simulate(filled), expected(folder, "constant"))


def test_check_measures_the_13_percent_between_100_and_400_bins(scenario):
    accuracy = fasst.check(scenario.change({"time.years": 50}), accuracy=True).facts["Accuracy"]
    assert float(accuracy["change with 400 bins"].split()[2][:-1]) == pytest.approx(13, abs=0.5)
