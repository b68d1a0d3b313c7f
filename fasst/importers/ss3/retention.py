"""Retention and discard mortality."""

from typing import Any

from fasst.importers.ss3.axis import Axis
from fasst.importers.ss3.biology import LOG_19
from fasst.importers.ss3.draft import Draft
from fasst.importers.ss3.formulas import logistic_of, times, total
from fasst.importers.ss3.parameters import Parameter

_ALL_DISCARDED = 3


def _by_sex(axis: Axis, p: list[Parameter], **levels: Any) -> Any:
    """A logistic curve from its inflection, its scale and the males' offset."""
    middle, scale, offset = map(axis.value, p)
    middles = [middle, total(middle, offset)][: axis.draft.model.data.sexes]
    return axis.sigmoid(axis.draft.by_sex(middles), times(scale, LOG_19), **levels)


def discarding(draft: Draft, fleet: int) -> dict[str, Any]:
    """A fleet's `retention` and `discard_mortality`."""
    axis = Axis(draft, "length", fleet)
    by_length = axis.form.pattern or axis.form.discard
    if draft.model.weights or not by_length:  # only then does Stock Synthesis retain by age
        axis = Axis(draft, "age", fleet)
    while axis.form.discard < 0:
        axis = Axis(draft, axis.name, -axis.form.discard)
    kept, dying = axis.form.retention, axis.form.discard_mortality
    if not kept:
        return {"retention": 0} if axis.form.discard == _ALL_DISCARDED else {}
    most = logistic_of(axis.value(kept[2]))
    if len(kept) > 4:
        most = _by_sex(axis, kept[4:], low=most, high=0)
    values = {"retention": _by_sex(axis, [*kept[:2], kept[3]], high=most)}
    if dying:
        level = axis.value(dying[2])
        values["discard_mortality"] = _by_sex(axis, [*dying[:2], dying[3]], low=1, high=level)
    return values
