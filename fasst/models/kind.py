"""What a model gives the commands, so that none of them needs to know which model it runs."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from fasst.parallel.execution import Execution
    from fasst.parameters.movement import LinkRates
    from fasst.results.findings import Findings
    from fasst.results.report import Section
    from fasst.results.variables import Variable
    from fasst.scenario.header import ScenarioSpec
    from fasst.scenario.scenario import Scenario


@dataclass(frozen=True)
class Description:
    """What was understood of a scenario, and how large its run is."""

    facts: Mapping[str, Mapping[str, str]]
    """Labelled values in titled groups: {"Time": {"years": "2000-2019"}}."""
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """Tables by title. The index is not shown."""
    size: Mapping[str, int] = field(default_factory=dict)
    """The length of each axis, by its plural: {"regions": 3, "steps": 240}."""
    memory: int | None = None
    """An estimate of the run's arrays, in bytes."""


@dataclass(frozen=True)
class ModelKind:
    """One model. Its module, which `scenario.registry.MODELS` names, holds this as KIND."""

    spec: type[ScenarioSpec]
    """The schema of its scenarios."""
    describe: Callable[[Scenario, bool], Description]
    """Reads every input and raises all problems at once. With True, it also estimates accuracy."""
    simulate: Callable[[Scenario, Execution], xr.Dataset]
    """Runs it. The caller adds the attributes that say where the result came from."""
    summarise: Callable[[xr.Dataset], pd.DataFrame]
    """The rows of summary.csv."""
    report: Callable[[xr.Dataset], Sequence[Section]]
    """The sections of report.html."""
    tables: Mapping[str, Callable[[xr.Dataset], pd.DataFrame]] = field(default_factory=dict)
    """Further CSV files of a simulation, by name."""
    analyse: Callable[[Scenario], Findings] | None = None
    """Finds the steady state and its stability, if the model has such an analysis."""
    variables: Mapping[str, Variable] = field(default_factory=dict)
    """The result variables that it adds to the shared table, or redefines, for the manual."""
    in_blocks: bool = False
    """Whether `simulate` can share its regions out among workers."""
    link_rates: Callable[[Scenario], LinkRates | None] | None = None
    """For a model with regions: the first year's movement of its mature fish, without a run."""
