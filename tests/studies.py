"""Small studies for tests, on a coarse stock with two regions and two fleets."""

import tempfile
from pathlib import Path

import stocks

import fasst
from fasst.results.summary import yearly_totals

FISHERY = {
    **stocks.TWO_REGIONS,
    "grid.length_bin": 4,
    "stock.growth.dispersion": 20,
    "fleets.trawl.fishing_mortality": {"north": 0.3, "south": 0.1},
    "fleets.seine": {
        "selectivity": {"model": "normal", "mode": 35, "sd": 8},
        "fishing_mortality": {"north": 0.2, "south": 0},
    },
}
SEASONS = {
    "fleets.trawl.fishing_mortality.north": {"seasons": [0.6, 0.1, 0.2, 0.3]},
    "stock.recruitment.season": {"seasons": [0, 3, 1, 0]},
    "movement.rates": [
        {"from": "north", "to": "south", "rate": {"seasons": [1.2, 0, 0.2, 0.2]}},
        {"from": "south", "to": "north", "rate": 0.3},
    ],
}


def scenario(*changes):
    return stocks.scenario(FISHERY, *changes)


def write_scenario(folder, *changes):
    path = Path(folder) / "stock.yaml"
    path.write_text(scenario(*changes).to_yaml(), encoding="utf-8")
    return path


def compare(options, *changes, years=3, output=None, workers=1, **keys):
    """The result of a study that continues the fishery from 2004. A list is one option, `it`."""
    with tempfile.TemporaryDirectory() as folder:
        study = {
            "scenario": write_scenario(folder, *changes),
            "projection": {"years": years},
            "options": {"it": options} if isinstance(options, list) else options,
            **keys,
        }
        return fasst.compare(study, output, workers=workers)


def only(result):
    """The one option and replicate of a result."""
    return result.isel(option=0, replicate=0)


def yearly_catch(result, *kept):
    catch = yearly_totals(result["catch"])
    return catch.sum([name for name in ("fleet", "region") if name not in kept])


def measure(name, **keys):
    return {"measure": name, **keys}
