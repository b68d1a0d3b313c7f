"""What can go wrong, as users are told it."""

import difflib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

Key = tuple[str | int, ...]
"""A place in a scenario, such as ("stock", "growth", "k")."""

_MAX_PROBLEMS_SHOWN = 50
_MAX_NAMES_SHOWN = 12


def dotted(key: Key) -> str:
    """A key as users write it: stock.growth.k."""
    return ".".join(str(part) for part in key)


@dataclass(frozen=True)
class Problem:
    """One fault in the input: where it is, and a message that ends with the cure.

    Code that knows only the scenario key gives that; the scenario adds the file and the line.
    """

    message: str
    key: Key = ()
    file: str | None = None
    place: str | None = None

    def describe(self, within: str | None = None) -> str:
        """One line for the user, leaving out the file's name if it is `within`."""
        file = None if self.file == within else self.file
        where = ", ".join(part for part in (file, self.place, dotted(self.key)) if part)
        return f"{where}: {self.message}" if where else self.message


class FasstError(Exception):
    """Anything that fasst reports to its user in words."""


class InputError(FasstError):
    """The input cannot be used. Holds every problem that was found, in `problems`."""

    def __init__(self, problems: str | Problem | Iterable[Problem], source: str | None = None):
        if isinstance(problems, str):
            problems = Problem(problems)
        self.problems = tuple(
            dict.fromkeys([problems] if isinstance(problems, Problem) else problems)
        )
        self.source = source
        super().__init__(self.problems, source)

    def __str__(self) -> str:
        count = len(self.problems)
        if count == 1 and self.source is None:
            return self.problems[0].describe()
        lines = [f"{self.source or 'The input'} has {count} problem{'s' * (count != 1)}:"]
        lines += [f"  {p.describe(self.source)}" for p in self.problems[:_MAX_PROBLEMS_SHOWN]]
        if count > _MAX_PROBLEMS_SHOWN:
            lines.append(f"  ... and {count - _MAX_PROBLEMS_SHOWN} more.")
        return "\n".join(lines)


class RunError(FasstError):
    """The input was accepted, but the run failed."""


class FasstWarning(UserWarning):
    """The run goes on, but its user should know."""


def warn(message: str) -> None:
    """Tell the user something that does not stop the run."""
    warnings.warn(message, FasstWarning, stacklevel=2)


@contextmanager
def without_warnings() -> Iterator[None]:
    """Drop our warnings within the block: for a trial on a scenario that nobody wrote."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FasstWarning)
        yield


class Problems:
    """Collects problems, so that the user hears of them all at once."""

    def __init__(self) -> None:
        self.found: list[Problem] = []

    def add(
        self, message: str, key: Key = (), *, file: str | None = None, place: str | None = None
    ) -> None:
        """Note a problem and carry on."""
        self.found.append(Problem(message, key, file, place))

    @contextmanager
    def gather(self, key: Key = ()) -> Iterator[None]:
        """Keep the problems of an InputError; keys of those without a file go under `key`."""
        try:
            yield
        except InputError as error:
            self.found += [p if p.file else replace(p, key=key + p.key) for p in error.problems]

    def raise_if_any(self) -> None:
        """Raise everything found so far as one InputError."""
        if self.found:
            raise InputError(self.found)


def listing(names: Iterable[object]) -> str:
    """Names separated by commas, cut short if there are many."""
    texts = [str(name) for name in names]
    more = len(texts) - _MAX_NAMES_SHOWN
    return ", ".join(texts[:_MAX_NAMES_SHOWN]) + (f" and {more} more" if more > 0 else "")


def nearest(name: str, known: Iterable[str]) -> str | None:
    """The known name most like `name`, if any is close."""
    folded = {option.casefold(): option for option in known}
    matches = difflib.get_close_matches(name.casefold(), folded, n=1)
    return folded[matches[0]] if matches else None


def unknown_name(what: str, name: str, known: Iterable[str], match: str | None = None) -> str:
    """The message for a name that is not among the `known`, with its `match` or the nearest."""
    known = list(known)
    match = match or nearest(name, known)
    hint = f" Did you mean {match}?" if match else ""
    choices = f"Choose from {listing(known)}." if known else "There are none to choose from."
    return f'unknown {what} "{name}".{hint} {choices}'
