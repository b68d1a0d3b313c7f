"""Super-periods: one observation that stands for the rows of several periods."""

from collections.abc import Iterable

from fasst.importers.ss3.draft import Draft
from fasst.importers.ss3.tokens import Row

Years = tuple[int, int]


def pooled_years(draft: Draft, row: Row) -> Years | None:
    """The first and the last year of a row's super-period, if it has one of whole years."""
    timeline = draft.timeline
    periods = [draft.period(own) for own in row.pooled_with if timeline.covers(own[0])]
    if len(periods) < 2:
        return None
    first, last = (end(period["year"] for period in periods) for end in (min, max))
    steps, name = (last - first + 1) * timeline.steps_per_year, draft.fleet_names[int(row[2])]
    if first == last and len(periods) < steps:
        draft.approximate("A super-period of part of a year is fitted in its own row's step", name)
        return None
    draft.approximate(
        "A super-period is of every step of its years, and those count by their fish and not by "
        "the weights of its rows",
        name,
    )
    return first, last


def super_periods(years: Iterable[Years | None]) -> dict[str, list[list[int]]]:
    """The key of a set with rows of these years. Periods that share a year are joined."""
    joined: list[list[int]] = []
    for first, last in sorted(filter(None, years)):
        if joined and first <= joined[-1][1]:
            joined[-1][1] = max(last, joined[-1][1])
        else:
            joined.append([first, last])
    return {"super_periods": joined} if joined else {}
