"""From SAM's keys, where the same number means the same parameter, to values and `estimate`."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

Key = TypeVar("Key", bound=Hashable)


def runs(keys: Mapping[int, Key]) -> dict[int, Key]:
    """The first age or year of each run of equal keys."""
    pairs = list(keys.items())
    return dict(pair for i, pair in enumerate(pairs) if not i or pair[1] != pairs[i - 1][1])


@dataclass
class Couplings:
    """Collects the entries of `estimate`. A negative key holds a number fixed."""

    paths: list[Any] = field(default_factory=list)
    exceptions: list[dict[str, Any]] = field(default_factory=list)
    _first: dict[tuple[str, int], tuple[str, float]] = field(default_factory=dict)

    def entries(self) -> list[Any]:
        """What is estimated, and then what of that is fixed or shared."""
        return self.paths + self.exceptions

    def estimate(self, path: str, **settings: Any) -> None:
        """Estimate every number under a path."""
        self.paths.append({"parameter": path, **settings} if settings else path)

    def number(self, path: str, setting: str, key: int, start: float, off: float) -> float:
        """The number to write at a path that is estimated."""
        if key < 0:
            self.exceptions.append({"parameter": path, "fixed": True})
            return off
        first, start = self._first.setdefault((setting, key), (path, start))
        if first != path:
            self.exceptions.append({"parameter": path, "same_as": first})
        return start

    def by_age(
        self,
        path: str,
        setting: str,
        keys: Mapping[int, int],
        start: float | Callable[[int], float],
        off: float = 1,
    ) -> Any:
        """The value to write at such a path. `start` may be a function of the key."""
        groups = runs(keys)
        numbers = {}
        for age, key in groups.items():
            value = off if key < 0 else start(key) if callable(start) else start
            place = f"{path}.ages.{age}" if len(groups) > 1 else path
            numbers[age] = self.number(place, setting, key, value, off)
        return {"ages": numbers} if len(groups) > 1 else numbers.popitem()[1]
