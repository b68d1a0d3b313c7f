"""The grid of a scenario, and how it treats size."""

import math
from itertools import pairwise

from fasst.errors import Problems
from fasst.models.stock.equations.grid import Grid, Size
from fasst.models.stock.schema.growth import ThroughLengthsSpec
from fasst.models.stock.schema.scenario import AgeSizeSpec
from fasst.processes.calendar import Calendar

MAX_STEPS = 1_000_000
MAX_AGES = 100_000
MAX_LENGTH_BINS = 5_000
_WHOLE = 2e-2  # of a step: an age of 0.083 is one month
_RECRUITMENT = ("stock", "recruitment")


def read_grid(spec: AgeSizeSpec, regions: int, problems: Problems) -> Grid:
    """The scenario's ages and lengths."""
    given, steps = spec.grid, spec.time.steps_per_year
    age = spec.stock.recruitment.age_at_recruitment
    lag, oldest = round(min(age * steps, 1e15)), round(min(given.max_age * steps, 1e15))
    for key, years, count in (
        ((*_RECRUITMENT, "age_at_recruitment"), age, lag),
        (("grid", "max_age"), given.max_age, oldest),
    ):
        if _WHOLE < abs(years * steps - count) < 1:
            problems.add(
                f"is not a whole number of time steps, at {steps} a year. "
                f"Make it {count / steps:.4g}, or change time.steps_per_year.",
                key,
            )
    if oldest <= lag:
        message = f"must be above the age at recruitment, {age:g}, by at least one time step."
        problems.add(message, ("grid", "max_age"))
    if (
        spec.fbar_ages
        and not lag // steps <= spec.fbar_ages[0] <= spec.fbar_ages[1] <= oldest // steps
    ):
        message = f"must be two ages from {lag // steps} to {oldest // steps}, the younger first."
        problems.add(message, ("fbar_ages",))
    size = _size(spec, problems)
    return Grid(
        regions=regions,
        sexes=spec.stock.sexes,
        ages=max(oldest - lag, 1) + 1,
        first_age=lag / steps,
        age_step=1 / steps,
        bins=0 if size == "none" else _bins(spec, problems),
        length_bin=given.length_bin or 1.0,
        size=size,
        age_class=_age_class(spec, problems),
        length_classes=_length_classes(spec, size, problems),
        populations=len(spec.populations) or 1,
    )


def _age_class(spec: AgeSizeSpec, problems: Problems) -> float | None:
    if spec.grid.age_class is None:
        return None
    steps = spec.time.steps_per_year
    count = max(round(min(spec.grid.age_class * steps, 1e15)), 1)
    if abs(spec.grid.age_class * steps - count) > _WHOLE or steps % count:
        message = "must be a whole number of time steps that divides a year, such as 1."
        problems.add(message, ("grid", "age_class"))
        return None
    return count / steps


def _length_classes(spec: AgeSizeSpec, size: Size, problems: Problems) -> tuple[float, ...]:
    edges, key = spec.grid.length_classes or [], ("grid", "length_classes")
    width, top = spec.grid.length_bin or 1.0, spec.grid.max_length or math.inf
    if edges and size != "fixed_spread":
        problems.add("needs growth with grid.size: fixed_spread. Give that, or remove it.", key)
    elif any(low >= high for low, high in pairwise([*edges, top])):
        problems.add("must rise, and stay below grid.max_length. Correct them.", key)
    elif off := [edge for edge in edges[1:] if abs(edge / width - round(edge / width)) > 1e-6]:
        problems.add(f"has {off[0]:g}, which lies within a bin. Change grid.length_bin.", key)
    else:
        return tuple(edges)
    return ()


def _size(spec: AgeSizeSpec, problems: Problems) -> Size:
    """The treatment of size. Keys that it needs or cannot use are noted as problems."""
    growth, stated = spec.stock.growth, spec.grid.model_fields_set
    by_key = getattr(growth, "age_length_key", None) is not None
    source = "an age-length key"
    if isinstance(growth, ThroughLengthsSpec):
        by_key, source = True, f"{growth.model} growth"
    size: Size = "none" if growth is None else "fixed_spread" if by_key else spec.grid.size
    lengths = {
        ("grid", "max_length"): spec.grid.max_length,
        ("grid", "length_bin"): spec.grid.length_bin,
        (*_RECRUITMENT, "length"): spec.stock.recruitment.length,
    }
    if growth is None:
        lengths["grid", "size"] = spec.grid.size if "size" in stated else None  # type: ignore[assignment]
        for key in (key for key, value in lengths.items() if value is not None):
            problems.add(
                "needs lengths, but the stock has none. Add stock.growth, or remove it.", key
            )
    else:
        if by_key and lengths.pop((*_RECRUITMENT, "length")) is not None:
            message = f"has no effect beside {source}. Remove it."
            problems.add(message, (*_RECRUITMENT, "length"))
        for key in (key for key, value in lengths.items() if value is None):
            problems.add("is missing. A stock with growth needs it: add it, in cm.", key)
        if by_key and "size" in stated and spec.grid.size == "joint":
            message = f"cannot be joint with {source}, which has a fixed spread. Remove it."
            problems.add(message, ("grid", "size"))
        if None in lengths.values():
            problems.raise_if_any()  # no value by length can be read
    if size != "joint" and "max_refinement" in spec.solver.model_fields_set:
        when = "without lengths" if growth is None else "with a fixed spread of lengths"
        problems.add(f"has no effect {when}. Remove it.", ("solver", "max_refinement"))
    if size != "joint" and spec.ecosystem is not None:
        message = "acts on fish by their own size. Give stock.growth, with grid.size: joint."
        problems.add(message, ("ecosystem",))
    return size


def _bins(spec: AgeSizeSpec, problems: Problems) -> int:
    top, width = spec.grid.max_length, spec.grid.length_bin
    assert top is not None and width is not None
    bins = min(top / width, 1e15)
    if abs(bins - round(bins)) > 1e-6 or bins < 3:
        problems.add(
            f"must be a whole number of bins of {width:g} cm, and at least three. "
            f"Make it {max(math.ceil(bins), 3) * width:g}.",
            ("grid", "max_length"),
        )
    return max(math.ceil(bins - 1e-6), 3)


def check_grid(grid: Grid, calendar: Calendar, problems: Problems) -> bool:
    """Whether each axis is within its limit; if not, a problem says what to coarsen."""
    known = len(problems.found)
    for key, count, most, what, cure in (
        ("time", calendar.steps, MAX_STEPS, "time steps", "Lower years or steps_per_year"),
        ("grid", grid.ages, MAX_AGES, "age classes", "Lower max_age or time.steps_per_year"),
        ("grid", grid.bins, MAX_LENGTH_BINS, "length bins", "Widen length_bin"),
    ):
        if count > most:
            problems.add(f"gives {count:,} {what}, and the limit is {most:,}. {cure}.", (key,))
    return len(problems.found) == known
