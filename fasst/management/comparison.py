"""Runs a study: each history once, then every option on the same random numbers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from fasst.errors import Problems, RunError, listing, warn
from fasst.management.draws import Draws, read_draws
from fasst.management.mixed.economics import Economics, read_economics
from fasst.management.mixed.operating import MixedDraws, in_one_sea
from fasst.management.models import management_of, not_offered
from fasst.management.operating import Fishery, OperatingModel, OperatingModelSpec
from fasst.management.options import Option
from fasst.management.outcomes import Outcomes, check_room
from fasst.management.policy import Policy, policy_of
from fasst.management.procedures.functions import Functions
from fasst.management.procedures.reading import Procedures
from fasst.management.projection import project
from fasst.management.replicates import Replicates, batches
from fasst.management.study import StateOfNature, Study, reading
from fasst.parallel.execution import Execution
from fasst.parallel.tasks import run_tasks
from fasst.processes.arrays import Array

_DEFAULT_REPLICATES = 100
_SECONDS_OF_A_LOOP = 0.1  # at the least


@dataclass(frozen=True)
class StudyDesign:
    """A study that has been checked against its scenarios, none of which has run."""

    study: Study
    model_specs: tuple[OperatingModelSpec, ...]
    draws: tuple[Draws | MixedDraws, ...]
    replicates: int
    by_age: bool
    procedures: tuple[Procedures, ...]
    closes_loop: bool
    """Whether any option has a procedure. Each replicate is then a task of its own."""
    economics: Economics | None = None

    @property
    def fishery(self) -> Fishery:
        """The names and years that all scenarios share."""
        caveat = max(model_spec.fishery.caveat for model_spec in self.model_specs)
        return replace(self.model_specs[0].fishery, caveat=caveat)

    def policies(self, option: Option) -> list[Policy]:
        """An option as it acts in each scenario."""
        years = self.study.spec.projection.years
        return [
            own.closed(policy_of(option, spec.fishery, years, self.economics))
            for spec, own in zip(self.model_specs, self.procedures, strict=True)
        ]


def design_of(study: Study, functions: Functions | None = None) -> StudyDesign:
    """Read every file and check every option. Raises one InputError with all problems.

    `functions` are the user's own procedures, which a mere check goes without.
    """
    spec, problems = study.spec, Problems()
    model_specs, draws, procedures, policies = [], [], [], []
    by_age, economics = False, None
    for state in study.states:
        with problems.gather(), reading(study, state):
            model_spec = _operating_spec(study, state)
            model_specs.append(model_spec)
            procedures.append(Procedures(model_spec, study.assessments, functions))
            with problems.gather():
                draws.append(_draws(study, state, model_spec.fishery))
            economics = read_economics(spec.economics, model_spec.fishery)
            for option in study.options:
                with problems.gather():
                    policy = policy_of(option, model_spec.fishery, spec.projection.years, economics)
                    for index, stock in enumerate(state.stocks):
                        with reading(study, stock):
                            procedures[-1].stocks[index].closed(policy.stocks[index])
                    policies.append(procedures[-1].closed(policy))
                    by_age |= policies[-1].varies_with_age(model_spec.fishery)
    if len(model_specs) == len(study.states):
        _check_alike(study, [model_spec.fishery for model_spec in model_specs], problems)
    problems.raise_if_any()
    for state, drawn in zip(study.states, draws, strict=True):
        _warn_of_undrawn_fits(state, drawn)
    measures = (measure for option in study.options for measure in option.measures)
    owners: list[Any] = [*spec.stock_specs.values()] or [spec]
    noises = (own.recruitment or spec.recruitment for own in owners)
    uncertain = any(noise and noise.sd for noise in noises) or any(o.parameters for o in owners)
    usual = _DEFAULT_REPLICATES if uncertain or any(m.is_random for m in measures) else 1
    replicates = spec.replicates or max(drawn.rows for drawn in draws) or usual
    check_room(study, model_specs[0].fishery, replicates)
    return StudyDesign(
        study,
        tuple(model_specs),
        tuple(draws),
        replicates,
        by_age,
        tuple(procedures),
        closes_loop=any(policy.closes_loop for policy in policies),
        economics=economics,
    )


def _operating_spec(study: Study, state: StateOfNature) -> OperatingModelSpec:
    spec, problems = study.spec, Problems()
    if (read := management_of(study.model).operating_spec) is None:
        raise not_offered("compare", study.model)
    if not state.stocks:
        return read(state.scenario, spec.projection, spec.recruitment)
    stocks = {}
    for stock, own in zip(state.stocks, spec.stock_specs.values(), strict=True):
        with problems.gather(), reading(study, stock):
            noise = own.recruitment or spec.recruitment
            stocks[stock.name] = read(stock.scenario, spec.projection, noise)
    problems.raise_if_any()
    return in_one_sea(stocks)


def _draws(study: Study, state: StateOfNature, fishery: Fishery) -> Draws | MixedDraws:
    if not state.stocks:
        return read_draws(study.spec.parameters, state.draws, state.draws_key, fishery.numbers)
    problems, specs, draws = Problems(), study.spec.stock_specs, {}
    for stock, own in zip(state.stocks, fishery.stocks, strict=True):
        with problems.gather():
            parameters, key = specs[stock.name].parameters, ("stocks", stock.name, "parameters")
            draws[stock.name] = read_draws(
                parameters, stock.draws, stock.draws_key, own.numbers, key
            )
    problems.raise_if_any()
    return MixedDraws(draws)


def _warn_of_undrawn_fits(state: StateOfNature, drawn: Draws | MixedDraws) -> None:
    if isinstance(drawn, MixedDraws):
        for stock in state.stocks:
            _warn_of_undrawn_fits(stock, drawn.stocks[stock.name])
    elif getattr(state.scenario.spec, "estimate", None) and not drawn.names:
        warn(
            f"{state.name or state.scenario.name} has estimated parameters, but the study "
            "draws none, so its risks leave out the uncertainty of the fit. Give the fit's "
            "fitted.yaml as `scenario`, and its draws.csv as `draws`."
        )


def _check_alike(study: Study, fisheries: Sequence[Fishery], problems: Problems) -> None:
    def traits(fishery: Fishery) -> dict[str, Any]:
        calendar, around = fishery.calendar, fishery.ecosystem
        bases = [own.ssb_basis for own in fishery.stocks or (fishery,)]
        return {
            "regions": fishery.regions.names,
            "fleets": fishery.fleets,
            "species": fishery.species,
            "populations": fishery.populations or ("none",),
            "ecosystem": (*around.fleets, *around.species) if around else ("none",),
            "last year": [calendar.last_year],
            "steps a year": [calendar.steps_per_year],
            "unit of SSB": [basis.unit for basis in bases],
            "spawning": ["after New Year" if basis.is_late else "at New Year" for basis in bases],
        }

    first = traits(fisheries[0])
    for state, fishery in zip(study.states, fisheries, strict=True):
        for what, own in traits(fishery).items():
            if own != first[what]:
                problems.add(
                    f"differs from {study.states[0].name} in its {what}: {listing(own)} against "
                    f"{listing(first[what])}. Make them the same, in the same order.",
                    ("scenarios", state.name),
                )


@dataclass(frozen=True)
class Batch:
    """Some replicates of one scenario, at the end of their history."""

    state: int
    replicates: Replicates
    model: OperatingModel
    draws: list[dict[str, float]]


def _history(
    shared: tuple[Sequence[OperatingModelSpec], bool], item: tuple[int, Any]
) -> dict[str, Any]:
    (model_specs, by_age), (state, draws) = shared, item
    return {"model": model_specs[state].after_history(draws, by_age)}


def _projection(
    shared: tuple[Sequence[Batch], int], item: tuple[int, Policy, int]
) -> dict[str, Array]:
    (all_batches, years), (index, policy, count) = shared, item
    batch = all_batches[index]
    with np.errstate(over="ignore", invalid="ignore"):  # the outcomes are checked instead
        records = project(batch.model, policy, batch.replicates, years, batch.draws)
    return {name: values[: count - batch.replicates.indices[0]] for name, values in records.items()}


class Comparison:
    """A study whose histories have been run. It projects any options from there."""

    def __init__(self, design: StudyDesign, execution: Execution):
        self.design, self._execution = design, execution
        self.batches = self._run_histories()
        problems = Problems()
        for option in design.study.options:
            policies = design.policies(option)
            for batch in self.batches:
                problems.found += policies[batch.state].faults_after_history(batch.model.baseline)
        problems.raise_if_any()
        self._warn_of_notes()

    def _warn_of_notes(self) -> None:
        """Give each kind of note once for a scenario, though its figures differ between draws."""
        first_of_kind: dict[tuple[int, str], str] = {}
        for batch in self.batches:
            for note in batch.model.baseline.notes:
                kind = re.sub(r"\b\d[\d.,]*", "", note)  # the 6 of a stock called NEP6 stays
                first_of_kind.setdefault((batch.state, kind), note)
        for (state, _), note in first_of_kind.items():
            name = self.design.study.states[state].name
            warn(f"In scenario {name}: {note}" if name else note)

    def _run_histories(self) -> list[Batch]:
        design, seed = self.design, self.design.study.spec.seed
        one_by_one = [range(index, index + 1) for index in range(design.replicates)]
        wanted = [
            (state, Replicates(seed, indices), draws.of(Replicates(seed, indices)))
            for state, (model_spec, draws) in enumerate(
                zip(design.model_specs, design.draws, strict=True)
            )
            for indices in (
                one_by_one
                if design.closes_loop
                else batches(design.replicates, model_spec.fishery.cells, bool(draws.names))
            )
        ]
        # Batches that draw nothing share their scenario's one history.
        keys = [(state, replicates if draws else None) for state, replicates, draws in wanted]
        items = {key: (key[0], draws) for key, (_, _, draws) in zip(keys, wanted, strict=True)}
        order, models = list(items), {}

        def receive(index: int, result: dict[str, Array]) -> None:
            models[order[index]] = result["model"].item()

        unsaved = replace(self._execution, checkpoint=None)  # it holds arrays, not models
        shared = design.model_specs, design.by_age
        run_tasks(_history, shared, list(items.values()), receive, unsaved, name="Histories")
        return [
            Batch(state, replicates, models[key], draws)
            for key, (state, replicates, draws) in zip(keys, wanted, strict=True)
        ]

    def run(self, options: Sequence[Option], name: str = "Projecting") -> xr.Dataset:
        """The outcomes of these options. `name` labels the work, and differs between calls."""
        design, spec = self.design, self.design.study.spec
        outcomes = Outcomes(
            design.study, design.fishery, options, design.replicates, design.economics
        )
        for batch in self.batches:
            outcomes.add_baseline(batch.state, batch.replicates, batch.model.baseline, batch.draws)
        items = [
            (index, policies[batch.state], design.replicates)
            for policies in map(design.policies, options)
            for index, batch in enumerate(self.batches)
        ]

        def receive(index: int, records: dict[str, Array]) -> None:
            option, batch = index // len(self.batches), self.batches[items[index][0]]
            sound = np.isfinite(records["biomass"]).all(axis=(1, 2, 3))
            if not sound.all():
                raise RunError(
                    f"The biomass is not finite in replicate "
                    f"{batch.replicates.indices[sound.argmin()]} of {options[option].name}. "
                    "Narrow the distributions of the parameters and of recruitment."
                )
            outcomes.add(option, batch.state, batch.replicates, records)

        shared = self.batches, spec.projection.years
        guess = _SECONDS_OF_A_LOOP if any(policy.closes_loop for _, policy, _ in items) else None
        execution = self._execution
        run_tasks(_projection, shared, items, receive, execution, name=name, seconds_each=guess)
        return outcomes.dataset()
