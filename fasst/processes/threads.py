"""Threads for the large arrays of work that is done once, such as the first equilibrium."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_pool: ContextVar[ThreadPoolExecutor | None] = ContextVar("pool", default=None)


@contextmanager
def on_threads(count: int) -> Iterator[None]:
    """Let `for_each` use so many threads in this block. In any other thread it still uses none."""
    with ThreadPoolExecutor(count, "fasst-arrays") as pool:
        token = _pool.set(pool if count > 1 else None)
        try:
            yield
        finally:
            _pool.reset(token)


def for_each(work: Callable[[Any], None], parts: Iterable[Any]) -> None:
    """Do the work for every part, in any order. Each must fill its own part of the result."""
    pool, parts = _pool.get(), list(parts)
    list(map(work, parts) if pool is None or len(parts) == 1 else pool.map(work, parts))


def meanwhile(work: Callable[[], None]) -> Callable[[], None]:
    """Start the work on another thread, if there is one, and give a function that waits for it."""
    if (pool := _pool.get()) is not None:
        return pool.submit(work).result
    work()
    return lambda: None
