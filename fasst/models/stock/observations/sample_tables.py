"""Reads a table of lengths or ages into samples, each of its input sample size."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fasst.errors import InputError, Problem, warn
from fasst.io.tables.table import Table
from fasst.models.stock.observations import plans
from fasst.models.stock.observations.context import ObservationContext, leave_out
from fasst.models.stock.observations.counts import count_fish
from fasst.models.stock.observations.places import ALL, Indices, Places, distinct
from fasst.processes.arrays import Array

_OWN_COLUMNS = ("sample_size", "sample")


class Samples(NamedTuple):
    """The units of a table: one for each sample, or two where the sexes are `together`."""

    first_row: Indices
    places: Places
    observed: NDArray[np.float64]
    """(unit, bin)."""
    labels: dict[str, Any]
    """The column `sample`, if the table has one."""


def _planned(table: Table, spec: Any, measured: str) -> Table:
    """A plan that gives only the size of each sample, with all of its fish in one bin."""
    sized = spec.sample_size or table.has("sample_size")
    if not (sized or plans.has_values(table, "sample", "se_log")):
        message = f"needs the fish in each sample. Add sample_size here, or to {table.file}."
        raise InputError(message)
    table = plans.with_column(table, measured, 0)
    if plans.has_values(table, *_OWN_COLUMNS, "se_log"):
        return table
    return plans.with_column(plans.without(table, "se_log"), "count", 1)


def read_counts(
    spec: Any, setting: ObservationContext, measured: tuple[str, ...]
) -> tuple[Table, Places, NDArray[np.float64]]:
    """A table of samples and the fish in each row; a table with no values has a row per fish."""
    if "length" in measured:
        setting.need_lengths()
    expected = (*measured, *_OWN_COLUMNS, "count")
    across = [axis for axis in measured[:1] if axis in ("age", "length")]
    table, places = setting.table(spec, expected, across=across, besides=_OWN_COLUMNS)
    if setting.plan and not table.has(measured[0]):
        table = _planned(table, spec, measured[0])
    places = spec.with_fleets(table, places, setting)
    table = replace(table, axes=tuple(dict.fromkeys((*table.axes, *measured))))
    table, places, counts = count_fish(
        table, places, measured, labels=("sample",), beside=("sample_size",)
    )
    rows, places = setting.continued(places)
    return table.select(rows), places, counts[rows]


def gather_samples(
    table: Table, places: Places, counts: Array, bins: tuple[Indices, int], *also_by: Indices
) -> Samples:
    """The samples that have fish. `bins` are the bin of each row and their number."""
    spec: Any = table.spec
    sexes, (bin_of_row, count) = 1, bins
    if spec.sexes == "together":
        _refuse_unsexed(table, places)
        sexes, bin_of_row = 2, bin_of_row + count * places.sex
        places = replace(places, sex=np.full(len(places), ALL))
    labels = np.array(
        table.texts("sample", default="") if table.has("sample") else [""] * len(table)
    )
    first, sample = distinct(
        [*places.columns(), np.unique(labels, return_inverse=True)[1], *also_by]
    )
    observed = np.zeros((len(first), sexes * count))
    np.add.at(observed, (sample, bin_of_row), counts)
    totals = observed.sum(axis=1)
    sizes = totals if spec.sample_size is None else np.full(len(first), spec.sample_size)
    if spec.sample_size is None and table.has("sample_size"):
        stated = table.numbers("sample_size", minimum=0)
        sizes = stated[first]
        table.refuse(
            stated != sizes[sample],
            "sample_size",
            lambda row: (
                f"differs from that in row {table.rows[first[sample[row]]]}, of the same sample. "
                "Make them equal, or tell the samples apart with a column `sample`."
            ),
        )
    elif spec.sample_size is None and (totals < 1.02).all() and (counts % 1).any():
        raise InputError(f"needs sample_size, as {table.file} holds proportions. Add it.")
    elif spec.sample_size is None and (abs(totals - 100) < 1).all() and (counts % 1).any():
        warn(
            f"{table.file} seems to hold percentages, so each sample counts as 100 fish. "
            "Add sample_size."
        )
    empty = (totals == 0) | (sizes == 0)
    leave_out(table, empty[sample], "belong to samples without fish", counts)
    observed = observed[~empty] * (sizes[~empty] / totals[~empty])[:, None]
    first = np.repeat(first[~empty], sexes)
    places = places.take(first)
    return Samples(
        first_row=first,
        places=places if sexes == 1 else replace(places, sex=np.arange(len(first)) % 2),
        observed=observed.reshape(len(first), count),
        labels={"sample": labels[first]} if table.has("sample") else {},
    )


def _refuse_unsexed(table: Table, places: Places) -> None:
    if not table.has("sex"):
        message = f"needs a stock of two sexes, and a column `sex` in {table.file}. Add them."
        raise InputError(Problem(message, ("sexes",)))
    message = "is not given, as `sexes: together` needs. Put such fish in a set of their own."
    table.refuse(places.sex == ALL, "sex", lambda row: message)
