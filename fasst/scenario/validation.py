"""From a document to a spec, with every problem told at once.

A faulty document is repaired on a copy, so that the checks behind the schema (the tables, above
all) can run and report in the same breath.
"""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, Generic, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from fasst.errors import Key, Problem, listing, nearest
from fasst.io.document import FORM_KEYS, FORMAT, Document, copy_data
from fasst.io.document_keys import ABSENT, value_at
from fasst.io.fields import SectionsSeen
from fasst.scenario.replaced_maps import drop_replaced_keys
from fasst.scenario.usual_words import instead_of, meant
from fasst.scenario.validation_messages import expectation, explain, wrong_type

Spec = TypeVar("Spec", bound=BaseModel)

_MAX_ROUNDS = 20
_MAX_ERRORS = 500
_TAG_KEYS = ("model", "measure")
# Every table is read against these, so with one of them altered its faults would be invented.
_AXES = ("regions", "sexes", "start")
_TABLE_KEYS = {"table", "column", "columns", "where", "sheet"}
_POWER_KEYS = {"a", "b"}
_STAND_IN = 1


@dataclass
class Validated(Generic[Spec]):
    """What validation made of a document."""

    data: dict[str, Any]
    """The document's data without nulls and left-over keys, and repaired if it had problems."""
    spec: Spec | None = None
    problems: list[Problem] = field(default_factory=list)
    dropped: list[Key] = field(default_factory=list)
    """The invalid parts that were replaced or left out to get a spec."""

    def may_follow_from_repair(self, problem: Problem) -> bool:
        """Whether a problem of the salvaged spec could be due to what was done to it."""
        of_table = bool(problem.file) or bool(_TABLE_KEYS & set(problem.key))
        for key in self.dropped:
            same_part = all(a == b for a, b in zip(problem.key, key[:2], strict=False))
            if not of_table and (same_part or key[0] in ("time", "grid")):
                return True
            is_gone = len(key) <= 2 and value_at(self.data, key) is ABSENT
            if is_gone and re.search(rf"\b{re.escape(str(key[-1]))}\b", problem.message):
                return True
        return False


def examine(document: Document, spec_class: type[Spec]) -> Validated[Spec]:
    """Validate, repair and validate again, until there is a spec or no repair is left."""
    outcome: Validated[Spec] = Validated(copy_data(document.data))
    renamed: dict[Key, Key] = {}
    for _ in range(_MAX_ROUNDS):
        seen = SectionsSeen()
        try:
            outcome.spec = spec_class.model_validate(outcome.data, context=seen)
        except ValidationError as error:
            errors = error.errors(include_url=False)
            if _Round(document, spec_class, outcome, seen, renamed).repair(errors):
                continue
        else:
            if drop_replaced_keys(document, outcome.data, seen.value_maps):
                outcome.spec = None
                continue
        break
    outcome.problems = sorted(dict.fromkeys(outcome.problems), key=_line)
    if outcome.spec is None and not outcome.problems:
        outcome.problems.append(Problem("cannot be merged with its base. Write it as one file."))
    return outcome


def _line(problem: Problem) -> tuple[str, int]:
    return problem.file or "", int(re.sub(r"\D", "", problem.place or "") or 0)


class _Round:
    """The errors of one attempt. Keys are mended first; values are judged once the keys are."""

    def __init__(
        self,
        document: Document,
        spec_class: type[BaseModel],
        outcome: Validated[Any],
        seen: SectionsSeen,
        renamed: dict[Key, Key],
    ) -> None:
        self.spec_class = spec_class
        self.document, self.outcome, self.data = document, outcome, outcome.data
        self.renamed = renamed
        self.by_identity = {id(data): section for data, section in seen}
        self.by_keys = {frozenset(data): section for data, section in seen}

    def repair(self, errors: list[ErrorDetails]) -> bool:
        """Report and mend what can be; False if another attempt is of no use."""
        faults: dict[Key, list[ErrorDetails]] = defaultdict(list)
        for error in errors:
            faults[self.key_of(error)].append(error)
        if self.forget_leftovers(faults):
            return True
        faults = dict(islice(faults.items(), _MAX_ERRORS))
        if not self.outcome.dropped:
            unknown = (
                key for key, found in faults.items() if found[0]["type"] == "extra_forbidden"
            )
            if any(map(self.replace_form, unknown)):
                return True
            if any([self.mend_key(key, found[0]) for key, found in faults.items()]):  # noqa: C419
                return True
            for key, found in faults.items():
                self.report(key, self.message(key, found))
        return self.drop(list(faults))

    def key_of(self, error: ErrorDetails) -> Key:
        """The error's location without the tags that unions put in it."""
        key: Key = ()
        location, tagged = error["loc"], False
        names_a_key = error["type"] in ("missing", "extra_forbidden")
        for index, part in enumerate(location):
            node = value_at(self.data, key)
            if names_a_key and index == len(location) - 1:
                return (*key, part)
            if not tagged and isinstance(node, dict) and part in map(node.get, _TAG_KEYS):
                tagged = True
            elif value_at(node, (part,)) is not ABSENT:
                key, tagged = (*key, part), False
        return key

    def report(self, key: Key, message: str) -> None:
        for length in range(len(key), 0, -1):
            key = self.renamed.get(key[:length], key[:length]) + key[length:]
        self.outcome.problems.append(self.document.place(Problem(message, key)))

    def fields(self, key: Key) -> dict[str, Any]:
        """The fields of the section that the map at `key` was taken for, by their written names."""
        node = value_at(self.data, key)
        if not isinstance(node, dict):
            return {}
        section = self.by_identity.get(id(node)) or self.by_keys.get(frozenset(node))
        fields = section.model_fields if section else {}
        return {info.alias or name: info for name, info in fields.items()}

    def forget_leftovers(self, faults: dict[Key, list[ErrorDetails]]) -> bool:
        """Remove what a map inherited under its earlier form, and has no use for now."""
        leftovers = self.document.leftovers
        unknown = {key for key, found in faults.items() if found[0]["type"] == "extra_forbidden"}
        stale = unknown & leftovers
        # Where two forms' keys meet, as `table` and `variable`, the later replaces the other whole.
        for place in {key[:-1] for key in unknown if key[-1] in FORM_KEYS}:
            left = {(*place, name) for name in value_at(self.data, place)} & leftovers
            if any(key[-1] in FORM_KEYS for key in left):
                stale |= left
        for key in stale:
            value_at(self.data, key[:-1]).pop(key[-1], None)
        return bool(stale)

    def inherited(self, key: Key) -> list[str]:
        """The keys beside this one that come from an earlier base."""
        siblings, locate = value_at(self.data, key[:-1]), self.document.locate
        names = siblings if isinstance(siblings, dict) else ()
        return [name for name in names if locate((*key[:-1], name)).layer < locate(key).layer]

    def replace_form(self, key: Key) -> bool:
        """Let a map by region, or a weight's {a, b}, replace a form that it cannot merge with."""
        place = key[:-1]
        parent, fields = value_at(self.data, place), self.fields(place)
        if not place or not isinstance(parent, dict) or key[-1] not in parent:
            return False
        latest = max(parent, key=lambda name: self.document.locate((*place, name)).layer)
        inherited = self.inherited((*place, latest))
        own = parent.keys() - inherited
        if key[-1] in inherited:
            if own != _POWER_KEYS:
                return False
        elif (
            not (FORM_KEYS & set(inherited) or set(inherited) == _POWER_KEYS)
            or own & fields.keys()
            or all(nearest(name, fields) for name in own)
        ):
            return False
        before = dict(parent)
        for name in inherited:
            del parent[name]
        try:
            self.spec_class.model_validate(self.data)
        except ValidationError as error:
            if any(self.key_of(each)[: len(place)] == place for each in error.errors()):
                parent.update(before)
                return False
        return True

    def mend_key(self, key: Key, error: ErrorDetails) -> bool:
        parent = value_at(self.data, key[:-1])
        if key == ("format",) and error["type"] == "missing":
            self.report(key, f'is missing. Start the file with the line "format: {FORMAT}".')
            parent["format"] = FORMAT
            return True
        if not key or not isinstance(parent, dict) or key[-1] not in parent:
            return False
        name, fields = str(key[-1]), self.fields(key[:-1])
        if error["type"] != "extra_forbidden":
            if parent[name] is None and name in fields and not fields[name].is_required():
                del parent[name]
                return True
            return False
        free = [known for known in fields if known not in parent]
        match = meant(name, free)
        self.report(key, f"unknown key. {self.cure(key, match or meant(name, fields), fields)}")
        value = parent.pop(name)
        if match and value is not None:
            parent[match] = value
            self.renamed[*key[:-1], match] = key
        return True

    def cure(self, key: Key, match: str | None, fields: dict[str, Any]) -> str:
        name = str(key[-1])
        if name.partition(".")[0] in fields:
            return "Dotted keys are for --set; in a file, put each part on its own indented line."
        if otherwise := instead_of(name, fields):
            return otherwise
        if match:
            return f"Did you mean {match}?"
        for length in range(len(key) - 2, -1, -1):
            if name in self.fields(key[:length]) and self.would_fit(key, key[:length]):
                above = f"under {key[length - 1]}" if length else "at the top level"
                in_file = self.document.locate(key).line is not None
                return f"It belongs {above}{': check its indentation' * in_file}."
        inherited = self.inherited(key)
        cure = f"The keys here are {', '.join(fields)}." if fields else "Remove it."
        if FORM_KEYS & set(inherited) and len(key) > 1:
            cure += f" Maps merge: to give this one another form, set {listing(inherited)} to null."
        return cure

    def would_fit(self, key: Key, place: Key) -> bool:
        """Whether a key is still free in an outer map, and its value would be valid there."""
        data = copy_data(self.data)
        outer = value_at(data, place)
        if key[-1] in outer:
            return False
        outer[key[-1]] = value_at(data, key[:-1]).pop(key[-1])
        try:
            self.spec_class.model_validate(data)
        except ValidationError as error:
            moved = _Round(self.document, self.spec_class, Validated(data), SectionsSeen(), {})
            return all(moved.key_of(each) != (*place, key[-1]) for each in error.errors())
        return True

    def message(self, key: Key, errors: list[ErrorDetails]) -> str:
        first = errors[0]
        if first["type"] == "missing":
            if isinstance(key[-1], int):
                return "is missing: the list is too short. Add an item."
            info = self.fields(key[:-1]).get(key[-1])
            meaning = " ".join((info.description or "").split()) if info else ""
            return f"is missing. Add it: {meaning}" if meaning else "is missing. Add it."
        if first["input"] is None and key and not self.fields(key[:-1]):
            siblings = value_at(self.data, key[:-1])
            if isinstance(siblings, dict):
                match = nearest(str(key[-1]), (name for name in siblings if name != key[-1]))
                if not match and first["type"] == "list_type":
                    return "has no value. Give a list, or [] for an empty one."
                hint = f"Did you mean {match}?" if match else "Give it one, or remove the key."
                return f"has no value, and there is none of this name for null to remove. {hint}"
        expected = [expectation(error) for error in errors]
        if len(errors) > 1 and all(expected):
            return wrong_type(" or ".join(dict.fromkeys(map(str, expected))), first["input"])
        return explain(errors[expected.index(None)] if None in expected else first)

    def drop(self, keys: list[Key]) -> bool:
        """Put a number in place of each faulty value; where that fails, leave the value out.

        What cannot be left out then fails as missing, and the part that holds it is next.
        """
        dropped = self.outcome.dropped
        parts = set()
        for key in keys:
            for length, _ in enumerate(key):
                node = value_at(self.data, key[:length])
                if isinstance(node, list) or (isinstance(node, dict) and "table" in node):
                    key = key[:length]
                    break
            if key in dropped and value_at(self.data, key) is ABSENT:
                key = key[:-1]
            if not key or set(key) & set(_AXES):
                return False
            parts.add(key)
        tried = set(dropped)
        for key in parts:
            if isinstance(parent := value_at(self.data, key[:-1]), dict):
                if key in tried:
                    parent.pop(key[-1], None)
                else:
                    parent[key[-1]] = _STAND_IN
        dropped += parts - tried
        return True
