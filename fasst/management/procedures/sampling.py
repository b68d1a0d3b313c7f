"""The data that a procedure gets: catches, and observations drawn from the operating model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from fasst.assessment.problem import run_for
from fasst.errors import Problems, unknown_name, without_warnings
from fasst.io.tables.spec import TableSpec
from fasst.management.replicates import Replicates
from fasst.models.stock.equations.run import run
from fasst.models.stock.equations.step import Outcome
from fasst.models.stock.inputs.build import first_state
from fasst.models.stock.inputs.reading import StockInputs, read_inputs
from fasst.models.stock.observations.kinds import ObservationsSpec, read_observations
from fasst.models.stock.observations.observation_set import ObservationSet, SetData, SetSpec
from fasst.processes.arrays import Array
from fasst.processes.cells import lump
from fasst.processes.schedule import Schedule, map_schedules

# What is sampled, and in which bins. All other keys of a set say how its data arise.
_DESIGN_KEYS = {
    *TableSpec.model_fields,
    *("fleet", "unit", "plus_group", "sample_size", "sexes", "sexed_from", "compress_tails"),
    *("length_bin", "length_bins", "length_range", "age_bin", "age_bins", "age_range"),
    *("weight_bins", "super_periods"),
}


def is_sampled(found: ObservationSet) -> bool:
    """Whether a set goes on in a projection. Tagging does not."""
    return found.in_projections


class SampledSet(NamedTuple):
    """A set of observations as the operating model gives rise to it."""

    truth: ObservationSet
    data: SetData
    """As its table has them, with weight only on the units that the table itself has."""
    drawn: Array
    """Which units are drawn. The others keep the table's values."""


@dataclass(frozen=True)
class Monitoring:
    """What is observed of the operating model, through its history and the projection."""

    inputs: StockInputs
    """The operating model's, over all those years."""
    sets: dict[str, SampledSet]

    @property
    def needs_ages(self) -> bool:
        """Whether the operating model must keep its ages apart."""
        return any(each.truth.needs_ages() for each in self.sets.values())


def _own_specs(inputs: StockInputs) -> dict[str, SetSpec]:
    specs: dict[str, SetSpec] = {}
    for kind, given in getattr(inputs.spec, "observations", None) or ():
        if isinstance(given, dict):
            specs |= {f"{kind}.{name}": spec for name, spec in given.items()}
        elif given is not None:
            specs[kind] = given
    return specs


def _true_spec(wanted: SetSpec, own: SetSpec) -> SetSpec:
    """The operating model's set, at the times, places and sizes of the assessment's table."""
    keys = _DESIGN_KEYS & type(wanted).model_fields.keys()
    for error in ("se_log", "se"):
        if None in (getattr(wanted, error, 1), getattr(own, error, 1)):
            keys.add(error)
    stated = (own.model_fields_set - keys) | (wanted.model_fields_set & keys)
    values: dict[str, Any] = dict(own) | {"weight": 1.0, "reweight": None}
    values |= {key: getattr(wanted, key) for key in keys}
    return type(own).model_construct(stated, **values)


def _true_observations(inputs: StockInputs, sets: Sequence[ObservationSet]) -> ObservationsSpec:
    own, problems = _own_specs(inputs), Problems()
    by_kind: dict[str, dict[str, SetSpec] | SetSpec] = {}
    for found in sets:
        if found.name not in own:
            known = f"{unknown_name('set', found.name, own)} " if own else ""
            problems.add(
                f"has no {found.name}, which the assessment fits. {known}Add it: the operating "
                "model's set of that name gives the true selectivity, catchability and errors.",
                ("observations",),
            )
            continue
        spec = _true_spec(found.spec, own[found.name])
        if len(found.key) == 2:
            by_kind[found.kind] = spec
        else:
            by_kind.setdefault(found.kind, {})[str(found.key[2])] = spec  # type: ignore[index]
    problems.raise_if_any()
    return ObservationsSpec.model_construct(**by_kind)  # type: ignore[arg-type]


def read_monitoring(
    inputs: StockInputs, years: int, wanted: Sequence[ObservationSet] | None, history: str
) -> Monitoring:
    """The `wanted` sets of an assessment, or else the scenario's own, for `years` more years."""
    changes = {} if wanted is None else {"observations": _true_observations(inputs, wanted)}
    spec, problems = inputs.spec.model_copy(update=changes), Problems()
    with without_warnings():
        longer = read_inputs(spec.model_copy(update={"time": spec.time.continued(years)}))
        stated = read_observations(replace(inputs, spec=spec), problems, plan=True)
        problems.raise_if_any()
        continued = read_observations(longer, problems, plan=True)
        problems.raise_if_any()
    sets = {}
    for before, (found, data) in zip(stated, continued.items(), strict=True):
        if is_sampled(found):
            in_table = found.units["time"].to_numpy() <= before.units["time"].max()
            drawn = ~in_table | (history == "sampled")
            sets[found.name] = SampledSet(found, data._replace(weight=1.0 * in_table), drawn)
    return Monitoring(longer, sets)


def _landed(outcome: Outcome) -> tuple[Array, Array]:
    catch = outcome.catch
    return catch.landed, catch.counted(np.ones(catch.landed.shape[-1], dtype=bool))


class Sampler:
    """Follows one replicate. Its arrays span all years, and are filled in step by step."""

    def __init__(self, monitoring: Monitoring, replicates: Replicates, drawn: Mapping[str, float]):
        inputs, self._sets = monitoring.inputs, monitoring.sets
        self._stream = partial(replicates.stream, replicates.indices[0])
        history, _ = run_for(inputs, tuple(each.truth for each in self._sets.values()), drawn)
        model, calendar = history.model, inputs.calendar
        self.steps = calendar.given.steps
        """How many have been taken."""
        first = first_state(inputs, model, drawn)
        past = run(model, first, _landed, steps=range(self.steps)).records
        # Random effects would go on, whereas a projection repeats the last year.
        model = map_schedules(model, lambda s: Schedule(s.values, s.period[calendar.given_steps]))
        self._history = replace(history, model=model)
        self.tonnes, self.fish = (each[calendar.given_steps] for each in past)
        """Landed within each step, (step, region, fleet)."""

    @property
    def fishing_mortality(self) -> Array:
        """Per year, (step, region, fleet)."""
        return self._history.fishing_mortality.mean(axis=1)

    def record(self, outcome: Outcome) -> None:
        """Take note of the next step."""
        history, step = self._history, self.steps
        for substep, harvest in enumerate(outcome.catch.harvests):
            history.exposure[step, substep] = lump(harvest.exposure[0], history.exposure.shape)
            history.fishing_mortality[step, substep] = harvest.fishing_mortality[0]
        if (kept := history.kept_steps == step).any():
            history.kept_numbers[kept] = lump(outcome.numbers[0], history.kept_numbers.shape)
        self.tonnes[step], self.fish[step] = (each[0] for each in _landed(outcome))
        self.steps += 1

    def observations(self) -> dict[str, Array]:
        """The values (unit, bin) of each set. Only those of the steps taken so far mean anything.

        A set has the same random numbers at every call, so the past never changes, and in every
        option.
        """
        history, values = replace(self._history, within_steps={}), {}
        for name, (found, data, drawn) in self._sets.items():
            generator = self._stream("sample", name)
            new = found.predict(history, data).draw(data.observed, generator)
            values[name] = np.where(drawn[:, None], new, data.observed)
        return values
