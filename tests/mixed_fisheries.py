"""Small studies of two stocks by age. A trawl catches both, and a seine only the second."""

import stocks_by_age
from closed_loops import saved

import fasst
from fasst.results.summary import yearly_totals

SEA = {"regions": {"names": ["north", "south"]}, "stock.spawning_time": 0}
COD = SEA | {
    "stock.spawning_time": 0.25,
    "stock.recruitment.unfished_recruits": {"north": 1e6, "south": 1e6},
    "fleets.trawl.fishing_mortality": {"north": 0.4, "south": 0.2},
}
HAKE = SEA | {
    "stock.natural_mortality": 0.4,
    "stock.recruitment.unfished_recruits": {"north": 1e6, "south": 3e6},
    "fleets.seine": {"selectivity": 1, "fishing_mortality": {"north": 0, "south": 0.1}},
    "fleets.trawl": None,  # so that its fleets are in another order than the study's
    "fleets": {"trawl": {"selectivity": 1, "fishing_mortality": {"north": 0.1, "south": 0.05}}},
}
FIRST, LAST = ({"measure": "mixed_fishery", "stop_at": f"{at}_quota"} for at in ("first", "last"))


def stock_files(folder, cod=None, hake=None):
    own = {"cod": COD | (cod or {}), "hake": HAKE | (hake or {})}
    return {name: saved(folder, name, stocks_by_age.scenario(keys)) for name, keys in own.items()}


def study(stocks, options, years=2, **keys):
    """A list of measures is one option, `it`. A path is a study of one scenario."""
    return {
        "stocks" if isinstance(stocks, dict) else "scenario": stocks,
        "projection": {"years": years},
        "options": {"it": options} if isinstance(options, list) else options,
    } | keys


def compare(*arguments, output=None, **keys):
    return fasst.compare(study(*arguments, **keys), output, workers=1)


def quota(species, tonnes, **keys):
    return {"measure": "quota", "species": species, "tonnes": tonnes, **keys}


def yearly(result, name="catch"):
    """Of the first replicate, in all regions."""
    return yearly_totals(result[name]).sum("region").isel(replicate=0, drop=True).squeeze()
