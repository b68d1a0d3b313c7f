"""What `fasst check` says of a scenario's observations and parameters."""

from collections import Counter
from dataclasses import replace

import pandas as pd

from fasst.assessment.problem import FitProblem
from fasst.errors import listing
from fasst.models.kind import Description
from fasst.models.stock.observations.observation_set import ObservationSet


def _size(found: ObservationSet) -> str:
    units_in_one = 2 if getattr(found.spec, "sexes", None) == "together" else 1
    return f"{len(found.units) // units_in_one:,} {'samples' if len(found.bins) > 1 else 'values'}"


def observations_table(problem: FitProblem) -> pd.DataFrame:
    """A row for each set: its years, its size and its regions."""
    rows = [
        {
            "set": found.name,
            "years": f"{found.units['time'].min() // 1:.0f}-{found.units['time'].max() // 1:.0f}",
            "size": _size(found),
            "bins": len(found.bins),
            "regions": listing(name or "all together" for name in found.units["region"].unique()),
        }
        for found in problem.sets
    ]
    return pd.DataFrame(rows)


def with_fit(description: Description, problem: FitProblem) -> Description:
    """A scenario's description, with what a fit would be given."""
    tables = dict(description.tables)
    if problem.sets:
        tables["Observations"] = observations_table(problem)
    if names := problem.parameters.names:
        groups = Counter(
            name.partition(".given.")[0] if ".given." in name else name.rpartition(".")[0]
            for name in names
        )
        tables["Estimated"] = pd.DataFrame(groups.items(), columns=["under", "numbers"])
    return replace(description, tables=tables, size={**description.size, "parameters": len(names)})
