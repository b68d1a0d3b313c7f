"""A small stock in a small ecosystem, for tests."""

import community_scenarios
import stocks

import fasst

COD_FISHED = {"cod": {"species": ["cod"], "fishing_mortality": 0.4}}
HARDER = {"fleets.cod.fishing_mortality": {2000: 0.4, 2001: 1.2}}
COARSE = {
    "grid.length_bin": 4,
    "stock.growth.dispersion": 20,
    "stock.weight.a": 1e-6,
    "stock.recruitment.max_recruits": 2e9,
    "stock.recruitment.half_saturation": 1e4,
}
TWO_REGIONS = {
    **stocks.TWO_REGIONS,
    "stock.recruitment.max_recruits": {"north": 2e9, "south": 1e9},
    "stock.recruitment.half_saturation": {"north": 1e4, "south": 1e4},
}


def community(changes=None):
    """Three species, near their steady state, in the stock's four steps a year."""
    usual = {"time.steps_per_year": 4, "grid.bins": 30, "initial.spin_up": 40}
    return community_scenarios.community(usual, fleets=COD_FISHED).change(changes or {})


def spectrum(changes=None):
    keys = {"fishing": None, "time": None, "grid.step": 0.4}
    return fasst.load_scenario("benoit-rochet", keys).change(changes or {})


def stock_in(ecosystem, folder, *changes, **keys):
    """The stock, with this scenario written to a file as its ecosystem."""
    path = folder / f"sea{len(list(folder.glob('sea*')))}.yaml"
    path.write_text(ecosystem.to_yaml(), encoding="utf-8")
    coupling = {"scenario": str(path), "predation_share": 0.6, **keys}
    return stocks.scenario(COARSE, *changes, {"ecosystem": coupling})


def compare(scenario, folder, options, years=2, **keys):
    """A study that continues a scenario. A list is one option, `it`."""
    path = folder / "continued.yaml"
    path.write_text(scenario.to_yaml(), encoding="utf-8")
    options = {"it": options} if isinstance(options, list) else options
    study = {"scenario": path, "projection": {"years": years}, "options": options}
    output = keys.pop("output", None)
    return fasst.compare(study | keys, output, workers=1)
