"""The months at which Stock Synthesis predicts observations, which are not always their own."""

from collections.abc import Iterable, Sequence

import numpy as np

from fasst.importers.ss3.tokens import Row

_EXPLICIT = 1000  # added to the month of a fishery's observation that is of an instant


def link_super_periods(rows: Iterable[Row]) -> None:
    """Tell each row of one kind which others lie with it between two negative months."""
    open_periods: dict[float, list[Row]] = {}
    for row in rows:
        fleet = abs(row[2])
        if fleet not in open_periods:
            open_periods |= {fleet: [row]} if row[1] < 0 else {}
            continue
        open_periods[fleet].append(row)
        if row[1] < 0:
            members = tuple(open_periods.pop(fleet))
            for member in members:
                member.pooled_with = members


def share_months(
    rows: Iterable[Row], months: Sequence[float], subseasons: int, whole_season: Sequence[bool]
) -> None:
    """Give all rows of one fleet in one subseason the month of the first, keeping their signs.

    Stock Synthesis works out a fleet's fish once in a subseason. The `rows` (year, month, fleet,
    ...) come in the order of the file, and those that are switched off count too.
    """
    if sum(months) < 11.9:  # every observation is then of the middle of its period
        return
    ends = np.cumsum(np.repeat(months, subseasons)) / (subseasons * sum(months))
    first: dict[tuple[float, int, int], float] = {}
    for row in rows:
        month, fleet = abs(row[1]), int(abs(row[2]))
        passed = (month % _EXPLICIT - 1) / 12
        subseason = min(int(np.searchsorted(ends, passed + 1e-9)), len(ends) - 1)
        if whole_season[fleet - 1] and month < _EXPLICIT:
            subseason += subseasons // 2 - subseason % subseasons
        row[1] = float(np.copysign(first.setdefault((row[0], fleet, subseason), month), row[1]))
