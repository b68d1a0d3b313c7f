"""Samples of lengths, of ages, and of ages at a length."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from fasst.importers.ss3.ageing import AgeingErrors
from fasst.importers.ss3.control_biology import SEXES
from fasst.importers.ss3.data_file import SampleOptions
from fasst.importers.ss3.draft import Draft
from fasst.importers.ss3.links import Link, exp
from fasst.importers.ss3.super_periods import Years, pooled_years, super_periods
from fasst.importers.ss3.tokens import Row

_PARTS = ("caught", "discarded", "landed")
_BOTH_SEXES = 3
_LENGTHS, _AGES = 4, 5  # the codes of both lambdas and variance adjustments
Span = tuple[float, float]


class SharedOptions(NamedTuple):
    """What the samples of one set have in common."""

    part: str
    floor: float
    dirichlet: bool
    ageing: int
    """The number of its ageing-error matrix, or 0."""
    timing: float | None
    sexes_together: bool
    tail: float | None
    unsexed_bins: int
    top_bins: int
    pooled_fleet: int
    """The fleet of samples that have super-periods, or 0."""


class Source(NamedTuple):
    """One kind of sample in the data file."""

    name: str
    """Of its table and its sets."""
    column: str
    bins: list[float]
    options: Callable[[int, int], SampleOptions]
    """By fleet and partition."""
    weight: Callable[[int], float]
    """The lambda of a fleet."""
    adjustment_code: int


def _source(draft: Draft, name: str) -> Source:
    data = draft.model.data
    by_fleet = data.length_options if name == "lengths" else data.age_options

    def options(fleet: int, part: int) -> SampleOptions:
        return by_fleet.get((fleet, part), SampleOptions(1e-7, 0))

    if name == "lengths":
        return Source(
            name, "length", data.length_bins, options, partial(draft.weight, _LENGTHS), _LENGTHS
        )
    ages = [age * draft.timeline.unit for age in data.age_bins]
    return Source(name, "age", ages, options, partial(draft.weight, _AGES), _AGES)


def part_of(draft: Draft, fleet: int, partition: float, fleets: dict[str, Any]) -> str | None:
    """The `part` of a fleet's catch, or None for discards that it does not have."""
    if "retention" in fleets[draft.fleet_names[fleet]]:
        return _PARTS[int(partition)]
    return None if int(partition) == 1 else "landed"


def weight_keys(
    draft: Draft, weight: Callable[[int], float], fleets: Iterable[int]
) -> dict[str, Any]:
    """The `weight` of a set with rows of these fleets, unless all their lambdas are 1."""
    weights = {draft.fleet_names[fleet]: weight(fleet) for fleet in fleets}
    return {} if set(weights.values()) == {1} else {"weight": weights}


def _sample_size(draft: Draft, source: Source, fleet: int, stated: float) -> float:
    """The least size is that of partition 0, and only ages have it under a Dirichlet."""
    size = stated * draft.model.control.adjustments.get((source.adjustment_code, fleet), 1.0)
    options = source.options(fleet, 0)
    if stated > 0 and (source.column == "age" or not options.dirichlet):
        return max(size, options.min_size)
    return size


def _by_sex(draft: Draft, row: Row, counts: Any) -> list[tuple[dict[str, str], Any]]:
    """The sex column and the counts of each part of a sample."""
    if draft.model.data.sexes == 1:
        return [({}, counts)]
    halves = counts.reshape(2, -1)
    if row[3] == _BOTH_SEXES:
        return [({"sex": sex}, half) for sex, half in zip(SEXES, halves, strict=True)]
    return [({"sex": ("both", *SEXES)[int(row[3])]}, halves[int(row[3] == 2)])]


def sample_sets(
    draft: Draft,
    source: Source,
    samples: list[tuple[Row, dict[str, float]]],
    fleets: dict[str, Any],
    matrices: AgeingErrors | None = None,
) -> dict[str, tuple[SharedOptions, dict[str, Any]]]:
    """Write a table of samples, each with any further columns, and give its sets by name."""
    data, kind, column, bins = draft.model.data, source.name, source.column, source.bins
    labels = 9 if column == "age" else 6
    rows: dict[SharedOptions, list[dict[str, Any]]] = defaultdict(list)
    members: dict[SharedOptions, dict[int, SampleOptions]] = defaultdict(dict)
    pooled: dict[SharedOptions, list[Years | None]] = defaultdict(list)
    for number, (row, more) in enumerate(samples, 1):
        fleet, counts = int(row[2]), np.maximum(row[labels:], 0)
        options, place = source.options(fleet, int(row[4])), draft.place(fleet)
        size = _sample_size(draft, source, fleet, row[labels - 1])
        part = part_of(draft, fleet, row[4], fleets)
        if size <= 0 or not counts.any() or part is None:
            draft.drop("samples with no size, no fish, or of discards that the fleet does not have")
            continue
        together = data.sexes == 2 and row[3] == _BOTH_SEXES
        years = pooled_years(draft, row)
        setting = SharedOptions(
            part=part,
            floor=min(max(options.floor, 1e-12), 0.09),
            dirichlet=options.dirichlet > 0,
            ageing=matrices.number(int(row[5]), int(row[0])) if matrices else 0,
            timing=draft.timing(row),
            sexes_together=together,
            tail=min(options.tail, 0.49) if options.tail >= 0 else None,
            unsexed_bins=options.unsexed_bins * together,
            top_bins=min(options.top_bins, len(bins) - 2),
            pooled_fleet=fleet if years else 0,
        )
        pooled[setting].append(years)
        members[setting][fleet] = options
        for sex, fish in _by_sex(draft, row, counts):
            sample = {"sample": number, **draft.period(row), **place, **sex, **more}
            sample["sample_size"] = size
            rows[setting] += [
                {**sample, column: bins[i], "count": fish[i]} for i in fish.nonzero()[0]
            ]
    sets = {}
    for number, (setting, own) in enumerate(rows.items(), 1):
        name = f"{kind}_{number}" if len(rows) > 1 else kind
        values = draft.table(f"{kind}.csv", ({"set": name, **row} for row in own), "count")
        values |= {"where": {"set": name}, "part": setting.part, "floor": setting.floor}
        values |= {"floor_observed": True, "timing": setting.timing}
        values |= super_periods(pooled[setting])
        values["sexes"] = "together" if setting.sexes_together else None
        values["compress_tails"] = setting.tail
        values["sexed_from"] = [None, *bins[1:], 2 * bins[-1]][min(setting.unsexed_bins, len(bins))]
        sets[name] = setting, values | _weights(draft, source, setting, members[setting])
    return sets


def _weights(
    draft: Draft, source: Source, setting: SharedOptions, fleets: dict[int, SampleOptions]
) -> dict[str, Any]:
    names, values = draft.fleet_names, weight_keys(draft, source.weight, fleets)
    if setting.dirichlet:
        if any(own.beta_form for own in fleets.values()):
            draft.approximate("A saturating Dirichlet-multinomial is linear, which changes weights")
        parameters = [draft.model.control.dirichlet[own.dirichlet - 1] for own in fleets.values()]
        values["likelihood"] = "dirichlet_multinomial"
        values["theta"] = {
            names[fleet]: Link(p, exp, by_log=True, bounded=False, start=min(exp(p.value), 990))
            for fleet, p in zip(fleets, parameters, strict=True)
        }
    return values


def lengths(draft: Draft, fleets: dict[str, Any]) -> dict[str, Any]:
    """The scenario's `observations.lengths`."""
    rows = draft.fitted(draft.model.data.lengths, "length samples")
    sets = sample_sets(draft, _source(draft, "lengths"), [(row, {}) for row in rows], fleets)
    edges = draft.model.data.length_bins
    return {
        name: values | bin_keys("length", edges, own.top_bins)
        for name, (own, values) in sets.items()
    }


def bin_keys(axis: str, edges: list[float], top_bins: int = 0) -> dict[str, Any]:
    """The keys of bins with these lower edges, of which the `top_bins` join the one below."""
    edges = edges[: -top_bins or None]
    if np.ptp(np.diff(edges)) < 1e-9:
        return {f"{axis}_bin": edges[1] - edges[0], f"{axis}_range": [edges[0], edges[-1]]}
    return {f"{axis}_bins": edges}


def _length_range(draft: Draft, row: Row) -> Span | None:
    """The lengths of the fish that were aged, unless they are all.

    However the row gives them, they are whole population bins. A data bin stands for the one that
    begins at its lower edge, so that the last data bin does not take in longer fish.
    """
    data, (low, high) = draft.model.data, row[6:8]
    edges, code = data.population_bins, data.length_range_code
    if code == 2:
        own = data.length_bins or edges
        low = own[min(max(int(low), 1), len(own)) - 1]
        high = own[min(int(high), len(own)) - 1] if high >= 1 else own[-1]
    first, last = int(low), int(high)
    if code in (2, 3):
        first, last = (int(np.searchsorted(edges, x + 1e-6)) for x in (low, high))
    first = min(max(first, 1), len(edges))
    last = min(max(last, first), len(edges)) if row[7] > 0 or code == 2 else len(edges)
    if first == 1 and last == len(edges):
        return None
    return edges[first - 1], edges[last] if last < len(edges) else np.inf


def _apart(spans: set[Span]) -> list[list[Span]]:
    """Groups of ranges of length that do not overlap, and so can be the bins of one set."""
    groups: list[list[Span]] = []
    for low, high in sorted(spans, key=lambda span: (span[1] - span[0], span)):
        free = (own for own in groups if all(high <= a or b <= low for a, b in own))
        if (group := next(free, None)) is None:
            groups.append(group := [])
        group.append((low, high))
    return groups


def need_lengths(draft: Draft) -> bool:
    """Whether any sample that is fitted is of sizes, or of ages at some lengths."""
    data = draft.model.data
    sizes = data.lengths + data.mean_sizes + data.sizes_at_age
    sizes += [row for method in data.size_frequencies for row in method.rows]
    lengths, ages = (
        [row for row in rows if row[2] > 0 and draft.timeline.covers(row[0])]
        for rows in (sizes, data.ages)
    )
    return bool(lengths) or any(_length_range(draft, row) for row in ages)


def ages(draft: Draft, fleets: dict[str, Any], matrices: AgeingErrors) -> dict[str, dict[str, Any]]:
    """The scenario's `observations.ages` and `observations.age_at_length`."""
    edges = draft.model.data.age_bins
    rows = draft.fitted(draft.model.data.ages, "age samples")
    if len(edges) < 2:
        draft.drop("age samples with only one bin", len(rows))
        return {}
    ranges = [_length_range(draft, row) for row in rows]

    def sets(name: str, spans: Sequence[Span | None], **keys: Any) -> dict[str, Any]:
        samples = [
            (row, {"length": span[0]} if span else {})
            for row, span in zip(rows, ranges, strict=True)
            if span in spans
        ]
        source = _source(draft, name)
        return {
            own_name: values
            | keys
            | bin_keys("age", source.bins, own.top_bins)
            | matrices.keys(own.ageing, edges)
            for own_name, (own, values) in sample_sets(
                draft, source, samples, fleets, matrices
            ).items()
        }

    at_length: dict[str, Any] = {}
    for number, spans in enumerate(_apart(set(filter(None, ranges))), 1):
        limits = {0.0, *(end for span in spans for end in span if np.isfinite(end))}
        name = "age_at_length" if number == 1 else f"age_at_length_ranges_{number}"
        at_length |= sets(name, spans, length_bins=sorted(limits))
    return {"ages": sets("ages", [None]), "age_at_length": at_length}
