"""Which of a scenario's numbers its `estimate` names."""

import re
from collections.abc import Mapping

from fasst.errors import Key, Problems, nearest
from fasst.models.stock.observations.kinds import ObservedStockSpec
from fasst.parameters.quantities import Constant
from fasst.scenario.estimate import ParameterSpec

DEVIATIONS = ("stock.recruitment.deviations", "stock.recruitment.share_deviations")
_ONE_NAME = r"[^.]+(?:\.\d[^.]*)*"  # a region may be called 88.1


def entries(spec: ObservedStockSpec) -> list[tuple[Key, ParameterSpec]]:
    """Each entry of `estimate` with its key, in full form."""
    return [
        (("estimate", i), ParameterSpec(parameter=entry) if isinstance(entry, str) else entry)
        for i, entry in enumerate(spec.estimate)
    ]


def pattern(path: str) -> re.Pattern[str]:
    """Matches the path itself or, with the group `rest`, anything under it."""
    return re.compile(re.escape(path).replace(r"\*", _ONE_NAME) + r"(?P<rest>\..+)?")


def named_by(path: str, numbers: Mapping[str, Constant]) -> list[str]:
    """The numbers that a path names.

    A default, a table's scale and the length at which a Lorenzen rate holds count only if the path
    leads right to them, and deviations only if it leads to them or into them.
    """
    matcher, found = pattern(path), []
    for name, number in numbers.items():
        if (match := matcher.fullmatch(name)) is None:
            continue
        within = next((d for d in DEVIATIONS if name.startswith(f"{d}.")), None)
        if within is not None and not path.startswith(within):
            continue
        if match["rest"] is None or (number.stated and number.key[-1] != "at_length"):
            found.append(name)
    return found


def _nothing_named(path: str, numbers: Mapping[str, Constant]) -> str:
    if f"{path}.scale" in numbers:
        return f"{path} is a table. Estimate {path}.scale, or write its values as numbers."
    parts = [name.split(".") for name in numbers]
    paths = {".".join(name[:end]) for name in parts for end in range(1, len(name) + 1)}
    match = nearest(path, sorted(paths - {path}))
    return (
        f"{path} is no number of this scenario that can be estimated. "
        + (f"Did you mean {match}? " if match else "")
        + "Give the path of a number, after writing a starting value there."
    )


def select(
    spec: ObservedStockSpec,
    numbers: Mapping[str, Constant],
    deviations: Mapping[str, list[str]],
    problems: Problems,
) -> dict[str, tuple[Key, ParameterSpec]]:
    """The entry that holds for each estimated number. `deviations` are the names by path."""
    chosen: dict[str, tuple[Key, ParameterSpec]] = {}
    for key, entry in entries(spec):
        path = entry.parameter
        names = deviations.get(path, []) if path in DEVIATIONS else named_by(path, numbers)
        if not names and path not in DEVIATIONS:
            problems.add(_nothing_named(path, numbers), key)
        for name in names:
            if entry.fixed:
                chosen.pop(name, None)
            else:
                chosen[name] = key, entry
    return chosen
