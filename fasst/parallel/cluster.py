"""Connects to a dask.distributed cluster, and makes sure that it can run this fasst."""

import logging
import pickle
import time
import uuid
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

from fasst.errors import InputError, RunError, listing
from fasst.parallel.cores import one_blas_thread, reuse_freed_memory
from fasst.progress import report_progress
from fasst.version import VERSION

CONNECT_SECONDS = 4
WAIT_FOR_WORKERS_SECONDS = 3600  # they may be in a batch queue


@contextmanager
def connected(scheduler: Any) -> Iterator[Any]:
    """A client for an address, closed afterwards; or the caller's own client, left open."""
    from distributed import Client, KilledWorker

    with _quiet():
        client = scheduler if isinstance(scheduler, Client) else _connect(scheduler)
        try:
            if client.status != "running" or client.asynchronous:
                raise InputError("The Dask client is closed or asynchronous. Give a running one.")
            address = scheduler if isinstance(scheduler, str) else _address(client)
            try:
                _refuse_other_versions({address: client.run_on_scheduler(_version_probe())})
                _checked_workers(client)
                yield client
            except KilledWorker as error:
                raise RunError(
                    "One task has ended several workers in turn, perhaps for want of memory. "
                    "Raise their --memory-limit, and continue with --resume."
                ) from error
            except Exception as error:
                if isinstance(error, InputError) or _answers(client):
                    raise
                raise RunError(
                    f"The connection to the Dask scheduler at {address} was lost. "
                    "Start it again, and continue with --resume."
                ) from error
        finally:
            if client is not scheduler:
                with suppress(OSError):
                    client.close(timeout=CONNECT_SECONDS)


def ready_workers(client: Any) -> dict[str, int]:
    """The threads of each worker that can take tasks, by address. Waits until there is one."""
    deadline = time.monotonic() + WAIT_FOR_WORKERS_SECONDS
    demand = None
    while not (workers := _checked_workers(client)):
        if time.monotonic() > deadline:
            raise RunError(
                f"The Dask scheduler at {_address(client)} has had no workers for "
                f"{WAIT_FOR_WORKERS_SECONDS} s. Start some with `dask worker ADDRESS`."
            )
        if demand is None:  # an adaptive cluster starts no worker until a task waits for one
            demand = client.submit(int, pure=False)
        report_progress("Waiting for a Dask worker to start", 0, None)
        time.sleep(0.2)
    return workers


def paused_workers(client: Any) -> set[str]:
    """The workers that start no task, being short of memory or about to retire."""
    statuses = client.run(lambda dask_worker: dask_worker.status.name, on_error="ignore")
    return {address for address, status in statuses.items() if status != "running"}


def upload(client: Any, value: Any, worker: str | None = None) -> Any:
    """A future of a value, by preference on `worker`.

    It is the result of a task, which the scheduler can run again if a worker is lost. What
    `Client.scatter` sends would be lost for good.
    """
    import cloudpickle

    return client.submit(
        on_worker,
        VERSION,
        pickle.loads,
        cloudpickle.dumps(value),
        key=f"fasst-inputs-{uuid.uuid4().hex}",
        workers=worker,
        allow_other_workers=worker is not None,
    )


def on_worker(version: str, function: Callable[..., Any], *arguments: Any) -> Any:
    """Run a task on a worker, which may have joined since the versions were checked."""
    if version != VERSION:
        from distributed import get_worker

        raise _mismatch({get_worker().address: VERSION}, version)
    _prepare_worker()
    return function(*arguments)


@cache
def _prepare_worker() -> None:
    one_blas_thread()
    reuse_freed_memory()


def _connect(address: Any) -> Any:
    from distributed import Client

    cure = "Give the address that `dask scheduler` prints, such as tcp://10.0.0.5:8786."
    if not isinstance(address, str) and not hasattr(address, "scheduler_address"):
        raise InputError(f"The scheduler is neither an address nor a Dask client. {cure}")
    if isinstance(address, str) and not address.rpartition(":")[2].isdecimal():
        raise InputError(f'The scheduler\'s address "{address}" has no port. {cure}')
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False, name="fasst")
    except OSError as error:
        raise RunError(
            f"No Dask scheduler answers at {address} (tried for {CONNECT_SECONDS} s). Check that "
            "`dask scheduler` is running there, and that no firewall is in the way."
        ) from error
    except (ValueError, TypeError, OverflowError, RuntimeError) as error:
        raise InputError(f'The scheduler "{address}" cannot be used: {error}. {cure}') from error


def _address(client: Any) -> str:
    return client.scheduler_info()["address"]


def _answers(client: Any) -> bool:
    try:
        return client.status == "running" and client.nthreads() is not None
    except Exception:
        return False


def _version_probe() -> Callable[[], str | None]:
    def installed_version() -> str | None:  # a nested function travels whole, and needs no fasst
        try:
            from fasst.version import VERSION
        except ImportError:
            return None
        return VERSION

    return installed_version


def _checked_workers(client: Any) -> dict[str, int]:
    threads = client.nthreads()
    versions = client.run(_version_probe(), on_error="ignore") if threads else {}
    _refuse_other_versions(versions)
    ready = (versions.keys() & threads.keys()) - paused_workers(client) if versions else ()
    return {address: threads[address] for address in sorted(ready)}


def _refuse_other_versions(versions: dict[str, str | None]) -> None:
    if others := {address: found for address, found in versions.items() if found != VERSION}:
        raise _mismatch(others, VERSION)


def _mismatch(others: dict[str, Any], wanted: str) -> RunError:
    found = listing(
        f"{address} has {f'fasst {version}' if version else 'no fasst'}"
        for address, version in others.items()
    )
    return RunError(
        f"This is fasst {wanted}, but on the cluster {found}. "
        f"Install fasst {wanted} for the scheduler and every worker, and restart them."
    )


@contextmanager
def _quiet() -> Iterator[None]:
    """Hold back Dask's tracebacks of faults that are either mended or told in words."""
    logger = logging.getLogger("distributed")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            # Inputs go through the scheduler on purpose: it can send them again if a worker dies.
            warnings.filterwarnings("ignore", "Sending large graph")
            yield
    finally:
        logger.setLevel(level)
