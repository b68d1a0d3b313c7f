"""Reads a stock's `ecosystem`, and fits its years, steps and regions to the stock's."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from fasst.errors import InputError, Problem, Problems, listing, unknown_name, warn
from fasst.models.community.reading import read_setup
from fasst.models.community.schema import CommunitySpec
from fasst.models.ecosystem.models import CommunityEcosystem, Ecosystem, SpectrumEcosystem
from fasst.models.ecosystem.schema import EcosystemSpec, as_set
from fasst.models.spectra.benoit_rochet import inputs as benoit_rochet_inputs
from fasst.processes.calendar import Calendar
from fasst.scenario.scenario import Scenario


def read_ecosystem(spec: EcosystemSpec, stock: Calendar) -> tuple[str, Ecosystem]:
    """The name of the ecosystem's scenario, and the ecosystem over the stock's years."""
    scenario = _over_the_years(spec.load(), stock)
    read = _community if isinstance(scenario.spec, CommunitySpec) else _spectrum
    return scenario.name, read(spec, scenario)


def _over_the_years(scenario: Scenario, stock: Calendar) -> Scenario:
    """The scenario up to the stock's last year at least, in steps that divide the stock's."""
    spec = scenario.spec
    own = spec.calendar
    start, end = own.start, stock.start + stock.years
    span = own.years_in_words
    if "start" not in spec.time.model_fields_set:
        start = stock.start
    elif own.start + own.years <= stock.start or own.start >= end:
        start = stock.start
        warn(
            f"The ecosystem's years, {span}, lie outside the stock's, so it starts with the stock, "
            f"in {start}. Give it another time.start if that is not meant."
        )
    elif own.start > stock.start:
        message = (
            f"runs through {span}, and the stock starts in {stock.start}. Start it by then, with "
            f"`set: {{time.start: {stock.start}}}`."
        )
        raise InputError(Problem(message, ("scenario",)))
    steps = math.ceil(own.steps_per_year / stock.steps_per_year) * stock.steps_per_year
    years = max(own.years, end - start) if start == own.start else stock.years
    wanted = {"start": start, "years": years, "steps_per_year": steps}
    changes = {f"time.{key}": value for key, value in wanted.items() if value != getattr(own, key)}
    return scenario.change(changes) if changes else scenario


@contextmanager
def _within(scenario: Scenario) -> Iterator[None]:
    """Problems are those of the ecosystem's own files, or else of `set`."""
    try:
        with scenario.locating():
            yield
    except InputError as error:
        raise InputError(map(as_set, error.problems)) from None


def _spectrum(spec: EcosystemSpec, scenario: Scenario) -> Ecosystem:
    problems = Problems()
    with _within(scenario):
        spectrum = SpectrumEcosystem(*benoit_rochet_inputs.prepare(scenario.spec))
    if spec.like is not None:
        problems.add("needs a community: a benoit_rochet spectrum has no species.", ("like",))
    if spec.feedback:
        message = "needs a community: a benoit_rochet spectrum has no volume to put the stock in."
        problems.add(message, ("feedback",))
    problems.raise_if_any()
    return spectrum


def _community(spec: EcosystemSpec, scenario: Scenario) -> Ecosystem:
    problems = Problems()
    with _within(scenario):
        setup = read_setup(scenario.spec)
    laws = setup.design.laws
    if spec.like is not None and spec.like not in setup.species:
        problems.add(unknown_name("species", spec.like, setup.species), ("like",))
    if laws.predation == "none" and spec.predation_share != 0:
        message = "has nothing to follow, as the community's laws.predation is none. Make it 0."
        problems.add(message, ("predation_share",))
    if spec.feedback and (laws.predation == "none" or laws.switching != "none"):
        message = "needs a community with predation and without prey switching. Change its laws."
        problems.add(message, ("feedback",))
    problems.raise_if_any()
    likeness = np.isin(setup.species, spec.like or setup.species)
    return CommunityEcosystem(setup, likeness / likeness.sum())


def home_regions(stock: tuple[str, ...], ecosystem: tuple[str, ...]) -> np.ndarray:
    """The ecosystem's region of each of the stock's."""
    if len(ecosystem) == 1:
        return np.zeros(len(stock), dtype=np.int64)
    index = {name: position for position, name in enumerate(ecosystem)}
    if missing := [name for name in stock if name not in index]:
        message = (
            f"has the regions {listing(ecosystem)}, and none called {listing(missing)}. Give it "
            "each of the stock's regions, or just one, which then serves them all."
        )
        raise InputError(Problem(message, ("scenario",)))
    return np.array([index[name] for name in stock])
