"""Estimated numbers that must add up, or that matter only against each other."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from fasst.assessment.selection import Chosen
from fasst.errors import Key, Problems, dotted
from fasst.models.stock.inputs.points import over_a_step
from fasst.models.stock.inputs.reading import StockInputs
from fasst.parameters.preferences import KEY as PREFERENCES
from fasst.parameters.quantities import Constant, Quantity, constants
from fasst.scenario.estimate import DirichletPriorSpec

RECRUIT_SHARE = "stock.recruitment.share"
_SEASON = "stock.recruitment.season"


class Row(NamedTuple):
    """Estimated shares that are scaled together."""

    names: list[str]
    total: float
    """What is left of 1 by the shares that are not estimated."""
    has_rest: bool
    """Whether part of the total is no number of the scenario: the share of the fish that stay."""


def relative_groups(names: list[str], numbers: Mapping[str, Constant]) -> dict[str, list[int]]:
    """Estimated numbers that matter only against each other, by the path that they share."""
    groups: dict[str, list[int]] = {}
    keys = (numbers[name].key for name in names)
    knots = (dotted(key[:-1]) for key in keys if key[:2] == PREFERENCES and key[-2] == "values")
    fixed_paths = RECRUIT_SHARE, _SEASON, "movement.habitat"
    for path in (*fixed_paths, *dict.fromkeys(knots)):
        siblings = [n for n in numbers if n.startswith(f"{path}.") and numbers[n].stated]
        siblings = [name for name in siblings if not name.startswith(f"{path}.of.")]
        plain = len({numbers[name].key[:-1] for name in siblings}) == 1
        depth = path.count(".") + 2 + (path == _SEASON)
        plain &= path not in fixed_paths or all(len(numbers[n].key) == depth for n in siblings)
        if (
            plain
            and len(siblings) > 1
            and all(n in names or not numbers[n].value for n in siblings)
        ):
            members = [names.index(name) for name in siblings if name in names]
            if members and (path != "movement.habitat" or len(members) == len(siblings)):
                groups[path] = members
    return groups


def share_rows(
    chosen: Chosen, numbers: Mapping[str, Constant], inputs: StockInputs, problems: Problems
) -> list[Row]:
    """The shares of the recruits, and those of each region's fish as they move."""
    rows = _recruit_row(chosen, numbers, problems)
    movement = inputs.movement
    if movement and movement.time is not None and movement.explicit and not movement.odds:
        shares = movement.explicit.parts()
        for source in np.unique(movement.links.source):
            leaving = [shares[link] for link in np.flatnonzero(movement.links.source == source)]
            rows += _movement_rows(leaving, chosen, inputs, problems)
    entries = dict(chosen[name] for row in rows for name in row.names)
    for key, entry in entries.items():
        for setting in ("bounds", "same_as"):
            if getattr(entry, setting) is not None:
                message = "cannot hold for shares that must add up to 1. Use a prior instead."
                problems.add(message, (*key, setting))
    return [] if any(entry.same_as for entry in entries.values()) else rows


def _recruit_row(chosen: Chosen, numbers: Mapping[str, Constant], problems: Problems) -> list[Row]:
    names = [name for name in chosen if name.startswith(f"{RECRUIT_SHARE}.")]
    names = [name for name in names if not name.startswith(f"{RECRUIT_SHARE}.of.")]  # a formula
    if RECRUIT_SHARE in relative_groups(names, numbers):
        return [Row(names, sum(numbers[name].value for name in names), has_rest=False)]
    for key in dict(chosen[name] for name in names):
        problems.add(
            "would leave shares that no longer add up to 1. Estimate one share for every "
            "region that has recruits, and share_deviations for their changes in time.",
            key,
        )
    return []


def _movement_rows(
    leaving: list[Quantity], chosen: Chosen, inputs: StockInputs, problems: Problems
) -> list[Row]:
    """A row for each age, sex or year in which some of the shares from a region are estimated."""
    estimated = [share for share in leaving if not chosen.keys().isdisjoint(constants([share]))]
    if not estimated:
        return []
    free = [number for name, number in constants(estimated).items() if name in chosen]
    key = chosen[str(free[0].name)][0]
    in_dirichlet = any(isinstance(chosen[str(n.name)][1].prior, DirichletPriorSpec) for n in free)
    if len(leaving) == 1 and not in_dirichlet and all(n.bounds.maximum == 1 for n in free):
        return []  # its own bounds are all that it needs
    cells = [_by_cell(share) for share in leaving]
    shape = cells[leaving.index(estimated[0])].keys()
    if not shape or any(cells[leaving.index(share)].keys() != shape for share in estimated):
        problems.add(
            f"cannot keep {free[0].name} a valid share. Write the estimated shares that leave a "
            "region as numbers, each with the same ages, sexes and years.",
            key,
        )
        return []
    points, steps = over_a_step(inputs.grid), inputs.calendar.steps
    unlike = (share for share, own in zip(leaving, cells, strict=True) if own.keys() != shape)
    room = 1 - sum(points.schedule(share, steps).values.max() for share in unlike)
    rows = []
    for cell in shape:
        members = [own[cell] for own in cells if own.keys() == shape]
        free = [number for number in members if number.name in chosen]
        total = room - sum(number.value for number in members if number not in free)
        values = [number.value for number in free]
        if free and (min(values) <= 0 or sum(values) >= total):
            problems.add(
                f"cannot start from {free[int(np.argmin(values))].name} at {min(values):g}. "
                "Start each estimated share above 0, with some fish left to stay.",
                key,
            )
        elif free:
            rows.append(Row([str(number.name) for number in free], total, has_rest=True))
    return rows


def _by_cell(share: Quantity) -> dict[Key, Constant]:
    """The numbers of a plain share or map, by their keys within it; none for a curve or table."""
    numbers = constants([share]).values() if share.only_chooses else ()
    return {number.key[len(("movement", "shares", 0, "share")) :]: number for number in numbers}
