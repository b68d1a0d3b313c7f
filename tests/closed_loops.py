"""Small closed-loop studies, on a stock by age in two regions."""

import itertools
from pathlib import Path

import stocks_by_age
from observed_stocks import written

import fasst

YEARS = range(2000, 2006)
REGIONS = ("north", "south")
Q = 1e-3
EXACT = 1e-10

TWO_REGIONS = {
    "regions": {"names": list(REGIONS)},
    "stock.spawning_time": 0,
    "stock.recruitment.unfished_recruits": {"north": 1e6, "south": 2e6},
    "movement.rates": [{"from": "north", "to": "south", "rate": 0.1}],
    "fleets.trawl.fishing_mortality": {"north": {2000: 0.2, 2003: 0.5}, "south": 0.1},
}


def saved(folder, name, scenario):
    path = Path(folder) / f"{name}.yaml"
    path.write_text(scenario.to_yaml(), encoding="utf-8")
    return path


def survey(folder, name="survey", years=YEARS, regions=REGIONS, **keys):
    """An index at ages 1-3 on 1 January, whose table says only where it is taken."""
    axes = (years, regions, [1, 2, 3]) if regions else (years, [1, 2, 3])
    columns = "year region age" if regions else "year age"
    table = written(folder, name, itertools.product(*axes), columns)
    return table | {"catchability": Q, "se_log": EXACT, "timing": 0, **keys}


def operating_model(folder, changes=None):
    observed = {"observations.indices_at_age": survey(folder)}
    return saved(folder, "truth", stocks_by_age.scenario(TWO_REGIONS | observed | (changes or {})))


def right_model(folder):
    """The operating model with a given catch, and wrong guesses of all that it estimates."""
    changes = {
        "stock.recruitment.unfished_recruits": {"north": 2.5e6, "south": 1.5e6},
        "fleets.trawl.fishing_mortality": None,
        "fleets.trawl.catch": {"north": 1, "south": 1},
        "observations.indices_at_age": survey(folder, se_log=0.1, catchability=2 * Q),
        "estimate": [
            "stock.recruitment.unfished_recruits",
            "observations.indices_at_age.catchability",
        ],
    }
    return saved(folder, "right", stocks_by_age.scenario(TWO_REGIONS | changes))


def one_area(folder, changes=None):
    own = {
        "fleets.trawl.fishing_mortality": None,
        "fleets.trawl.catch": 1,
        "observations.indices_at_age": survey(folder, "pooled", regions=(), se_log=0.1),
        "estimate": ["stock.recruitment.unfished_recruits"],
    }
    return saved(folder, "one-area", stocks_by_age.scenario(own | (changes or {})))


def study(truth, options, years=6, **keys):
    options = {name: [m] if isinstance(m, dict) else m for name, m in options.items()}
    projection = {"years": years}
    return {"scenario": truth, "projection": projection, "replicates": 1, "options": options} | keys


def evidence_of(truth, years=3, rule=None, **keys):
    """The result of a study whose function keeps the last TAC, and all that it was given."""
    seen = []

    def keep(evidence):
        seen.append(evidence)
        return evidence.last_tac

    measure = {"measure": "procedure", "function": "keep", **(rule or {})}
    keys = study(truth, {"it": measure}, years, **keys)
    return fasst.compare(keys, procedures={"keep": keep}, workers=1), seen
