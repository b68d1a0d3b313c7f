"""A study file, read and validated, with its scenarios loaded."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeGuard

from pydantic import Field

from fasst.errors import InputError, Key, Problem, Problems, dotted, unknown_name, without_warnings
from fasst.io.document import Document, read_document
from fasst.io.fields import Name
from fasst.management.measures import AnyMeasure
from fasst.management.options import Option, expand
from fasst.models.loading import document_of, refuse_forecast, scenario_of
from fasst.scenario.scenario import Scenario
from fasst.scenario.study import StateOfNatureSpec, StockChangesSpec, StudyKeys

StudyLike = str | os.PathLike[str] | Mapping[str, Any]
"""A study's file, the name of a bundled example, or its keys as a dict."""


class StudySpec(StudyKeys):
    """A study: what would follow a scenario under each of several options."""

    options: dict[Name, list[AnyMeasure]] = Field(min_length=1)
    """Each option's measures, by its name. The others are compared with the first."""


@dataclass(frozen=True)
class StateOfNature:
    """One scenario of a study, or one of its stocks."""

    name: str
    scenario: Scenario
    weight: float
    """The weights of a study add up to 1."""
    draws: Path | None
    draws_key: Key
    stocks: tuple["StateOfNature", ...] = ()
    """In a study of `stocks`, each of them. `scenario` is then the first one's."""


@dataclass(frozen=True)
class Study:
    """A valid study."""

    file: Scenario[StudySpec]
    """The study as it was written. Its `locating` adds lines to problems."""
    states: tuple[StateOfNature, ...]
    options: tuple[Option, ...]
    assessments: Mapping[Key, Scenario]
    """The scenario that each control rule refits, by the rule's key."""

    @property
    def spec(self) -> StudySpec:
        """Its keys."""
        return self.file.spec

    @property
    def model(self) -> str:
        """The model that its scenarios are for."""
        return self.states[0].scenario.spec.model

    @property
    def scenarios(self) -> list[Scenario]:
        """Those of all its states of nature and stocks."""
        return [own.scenario for state in self.states for own in state.stocks or (state,)]

    def input_files(self) -> list[Path]:
        """Every file that it is read from."""
        parts = self.file, *self.scenarios, *self.assessments.values()
        return list(dict.fromkeys(path for part in parts for path in part.input_files()))


def is_study(source: object) -> TypeGuard[StudyLike]:
    """Whether a file or a dict is meant as a study rather than a scenario."""
    if not isinstance(source, Mapping | str | os.PathLike):
        return False
    return bool(
        document_of(source, None).data.keys()
        & {"scenario", "scenarios", "stocks", "projection", "options"}
    )


def load_study(
    source: StudyLike,
    changes: Mapping[str, Any] | None = None,
    check: Callable[[Study], object] | None = None,
) -> Study:
    """Read a study and its scenarios. Raises one InputError with every problem.

    `check` runs only if the keys have problems, on what could be salvaged, to add its own.
    """
    document = document_of(source, changes, "study")
    refuse_forecast(document)
    if "optimise" in document.data:
        raise InputError(f"{document.source} has `optimise:`. Run it with `fasst optimise`.")
    if document.data.keys() & {"time", "model"} and "options" not in document.data:
        raise InputError(
            f"{document.source} is a scenario, not a study. Write a file with `scenario:` naming "
            "it, `projection:` and `options:`; `fasst init atlantic-bigeye-study DIR` gives one."
        )

    def find_more_problems(salvaged: StudySpec) -> None:
        with without_warnings():
            study = _study_of(Scenario(salvaged, document))
            if check is not None:
                check(study)

    return _study_of(Scenario.from_document(document, StudySpec, find_more_problems))


def _study_of(file: Scenario[StudySpec]) -> Study:
    problems = Problems()
    with file.locating():
        options = expand(file.spec.options, problems)
        states = _states(file, problems)
        assessments = _assessments(file, problems)
        problems.raise_if_any()
    return Study(file, tuple(states), tuple(options), assessments)


def _assessments(file: Scenario[StudySpec], problems: Problems) -> dict[Key, Scenario]:
    scenarios = {}
    for name, measures in file.spec.options.items():
        for index, measure in enumerate(measures):
            if (spec := getattr(measure, "assessment", None)) is not None:
                key: Key = ("options", name, index)
                with problems.gather(), _blaming(file, (*key, "assessment", "scenario")):
                    document, changes = read_document(spec.scenario), (*key, "assessment", "set")
                    document = _changed(document, spec.set, file.document, changes)
                    scenarios[key] = scenario_of(document)
    return scenarios


def _states(file: Scenario[StudySpec], problems: Problems) -> list[StateOfNature]:
    spec, states = file.spec, []
    written = spec.scenarios or {"": StateOfNatureSpec()}
    total = sum(state.weight for state in written.values())
    _check_stock_keys(spec, problems)
    for name, state in written.items():
        own: Key = ("scenarios", name)
        if spec.stocks:
            if stocks := _stocks(file, name, state, problems):
                share = state.weight / total
                states.append(StateOfNature(name, stocks[0].scenario, share, None, (), stocks))
            continue
        with problems.gather():
            scenario = named_scenario(
                file,
                state.scenario or spec.scenario or Path(),
                key=(*own, "scenario") if state.scenario else ("scenario",),
                settings={("set",): spec.set, (*own, "set"): state.set},
            )
            draws_key = (*own, "draws") if state.draws else ("draws",)
            draws = state.draws or spec.draws
            states.append(StateOfNature(name, scenario, state.weight / total, draws, draws_key))
    if len({state.scenario.spec.model for state in states}) > 1:
        problems.add("must all be for one model. Make a study for each.", ("scenarios",))
    return states


def _check_stock_keys(spec: StudySpec, problems: Problems) -> None:
    """Keys that are for one scenario must be given for each stock."""
    owners: dict[Key, StudySpec | StateOfNatureSpec] = {(): spec}
    owners |= {("scenarios", name): state for name, state in spec.scenarios.items()}
    for key, owner in owners.items():
        for name in ("scenario", "draws", "parameters") if spec.stocks else ():
            if getattr(owner, name, None):
                message = "cannot stand beside `stocks`. Give it for each stock, under its name."
                problems.add(message, (*key, name))
        for name in owner.stocks.keys() - spec.stocks.keys():
            problems.add(unknown_name("stock", name, spec.stocks), (*key, "stocks", name))
    for name in spec.stocks.keys() & {"all", "default", "first_quota", "last_quota"}:
        problems.add("has another meaning in a study. Rename the stock.", ("stocks", name))


def _stocks(
    file: Scenario[StudySpec], name: str, state: StateOfNatureSpec, problems: Problems
) -> tuple[StateOfNature, ...]:
    """The stocks as they are in one state of nature."""
    stocks = []
    for stock, spec in file.spec.stock_specs.items():
        changed = state.stocks.get(stock, StockChangesSpec())
        own, other = ("stocks", stock), ("scenarios", name, "stocks", stock)
        settings: dict[Key, Mapping[str, Any]] = {
            ("set",): file.spec.set,
            (*own, "set"): spec.set,
            ("scenarios", name, "set"): state.set,
            (*other, "set"): changed.set,
        }
        key = other if changed.scenario else own
        with problems.gather():
            path = changed.scenario or spec.scenario
            scenario = named_scenario(file, path, key=key, settings=settings)
            if not hasattr(scenario.spec, "stock") or scenario.spec.ecosystem is not None:
                what = "has an ecosystem" if hasattr(scenario.spec, "stock") else "is not a stock"
                message = f"{what}, so it cannot be one of `stocks`. Give it a study of its own."
                raise InputError(Problem(message, key))
            draws_key = (*(other if changed.draws else own), "draws")
            stocks.append(
                StateOfNature(stock, scenario, 1.0, changed.draws or spec.draws, draws_key)
            )
    return tuple(stocks)


def named_scenario(
    file: Scenario, path: Path, *, key: Key, settings: Mapping[Key, Mapping[str, Any]]
) -> Scenario:
    """The scenario that a study or a forecast names at `key`, with each of its `set`s."""
    with _blaming(file, key):
        document = read_document(path)
        for where, changes in settings.items():
            document = _changed(document, changes, file.document, where)
        return scenario_of(document)


def _changed(
    scenario: Document, settings: Mapping[str, Any], study: Document, key: Key
) -> Document:
    """The scenario with a study's `set`, whose keys remember their lines in the study."""
    for name, value in settings.items():
        before, scenario = scenario.locations, scenario.change({name: value})
        where = study.locate((*key, name))
        locations = {
            inner: place
            if before.get(inner) == place
            else replace(place, file=where.file, line=where.line)
            for inner, place in scenario.locations.items()
        }
        scenario = replace(scenario, locations=locations)
    return scenario


@contextmanager
def _blaming(file: Scenario, key: Key) -> Iterator[None]:
    """Give a scenario's problems that have no file the study's line that names the scenario."""
    try:
        yield
    except InputError as error:
        raise InputError(
            p
            if p.file
            else file.document.place(Problem(f"{dotted(p.key)}: " * bool(p.key) + p.message, key))
            for p in error.problems
        ) from None


@contextmanager
def reading(study: Study, state: StateOfNature) -> Iterator[None]:
    """Place the problems raised within: in the study if it has their key, else the scenario."""
    try:
        yield
    except InputError as error:
        own = StudySpec.model_fields.keys() - type(state.scenario.spec).model_fields.keys()
        raise InputError(
            (study.file if p.key and p.key[0] in own else state.scenario).document.place(p)
            for p in error.problems
        ) from None
