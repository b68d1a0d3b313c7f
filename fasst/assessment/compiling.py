"""Compiles a group of programs, unless this process or an earlier one has done so.

A program is kept under the digest of its own text. A group is kept under that of its first text and
of fasst's source, so that a later run traces only the model, and none of its derivatives. Problems
that differ only in their data and starting values have the same texts.
"""

import hashlib
import json
import os
import pickle
import platform
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import jax
import numpy as np
from jax.experimental import serialize_executable

from fasst.assessment.program_cache import ProgramCache

Lowerings = Iterator[tuple[str, jax.stages.Lowered]]
"""Each program's name and lowering. The first must tell the group from any other."""
Programs = dict[str, Future[Any]]
STRUCTURE = "structure"
"""The name of a first lowering that only tells its group from others, and is never compiled."""

# The model is hundreds of small kernels. These halve the time to compile them, and run them no
# slower: the defaults are tuned for a few large ones.
_COMPILER_OPTIONS: dict[str, Any] = {
    "xla_cpu_use_fusion_emitters": False,
    "xla_cpu_multi_thread_eigen": False,
    "xla_llvm_disable_expensive_passes": True,
    "xla_cpu_experimental_ynn_fusion_type": "",
}
_BUSIEST = ("joint", "products", "transition")  # programs that repay optimising even if small
_MAX_KEPT = 6  # groups that a process keeps

_kept: dict[str, Programs] = {}
_kept_lock = threading.Lock()


@contextmanager
def own_settings() -> Iterator[None]:
    """What the model needs of JAX, in this thread and block alone, whatever the user has set."""
    with (
        jax.enable_x64(True),
        jax.default_device("cpu"),
        jax.numpy_rank_promotion("allow"),
        jax.numpy_dtype_promotion("standard"),
        jax.debug_nans(False),  # a search tries points at which the stock is gone, and turns back
        jax.debug_infs(False),
        jax.disable_jit(False),
        jax.transfer_guard("allow"),
    ):
        yield


def found_or_compiled(lowerings: Lowerings, small: bool, threads: int) -> tuple[Programs, bool]:
    """A group's programs, and whether they are new to this process.

    The first can run while the rest are compiled. A `small` model's are not optimised.
    """
    name, lowered = next(lowerings)
    first = _key(lowered, small and name not in _BUSIEST)
    group = _digest(name, first, _source())
    with _kept_lock:
        programs = _kept.pop(group, None)
    new = programs is None
    if programs is None:
        programs = _stored_group(group)
    if programs is None:
        keys, programs = {}, {}
        pool = ThreadPoolExecutor(min(threads, 2))
        if name != STRUCTURE:
            keys[name] = first
            programs[name] = pool.submit(_program, first, lowered, small and name not in _BUSIEST)
        for name, lowered in lowerings:
            plain = small and name not in _BUSIEST
            keys[name] = _key(lowered, plain)
            programs[name] = pool.submit(_program, keys[name], lowered, plain)
        pool.shutdown(wait=False)
        ProgramCache.of_user().write(group, json.dumps(keys).encode())
        next(iter(programs.values())).result()
    with _kept_lock:
        _kept[group] = programs
        for oldest in list(_kept)[:-_MAX_KEPT]:
            del _kept[oldest]
    return programs, new


def run_once(function: Callable[[], Any]) -> Any:
    """Compile and call a function without arguments."""
    return compiled(jax.jit(function).lower(), small=True)()


def compiled(lowered: jax.stages.Lowered, small: bool) -> jax.stages.Compiled:
    """The program, with those of our options that this release of XLA knows."""
    options = _options(small)
    with own_settings():
        try:
            return lowered.compile(options)
        except jax.errors.JaxRuntimeError:
            return lowered.compile({k: v for k, v in options.items() if _is_known(k, v)})


def _options(small: bool) -> dict[str, Any]:
    return {"xla_backend_optimization_level": 0 if small else 1} | _COMPILER_OPTIONS


@cache
def _is_known(name: str, value: Any) -> bool:
    """XLA's options come and go between releases, and one that it lacks fails them all."""
    try:
        jax.jit(lambda: 0).lower().compile({name: value})
    except jax.errors.JaxRuntimeError:
        return False
    return True


def _program(key: str, lowered: jax.stages.Lowered, small: bool) -> jax.stages.Compiled:
    if (program := _stored(key)) is not None:
        return program
    program, store = compiled(lowered, small), ProgramCache.of_user()
    # A program that came from JAX's own cache loses its machine code when it is saved again.
    if store.max_bytes and not jax.config.values["jax_compilation_cache_dir"]:
        with suppress(Exception):  # such as a user's own class that cannot be pickled
            store.write(key, pickle.dumps(serialize_executable.serialize(program)))
    return program


def _stored(key: str) -> jax.stages.Compiled | None:
    if (content := ProgramCache.of_user().read(key)) is None:
        return None
    with suppress(Exception), own_settings():  # whatever cannot be loaded is compiled again
        if b"lapack_" in content:
            _load_lapack()
        device = jax.devices("cpu")[0]
        program, in_tree, out_tree = pickle.loads(content)
        return serialize_executable.deserialize_and_load(
            program, in_tree, out_tree, backend=device.client, execution_devices=[device]
        )
    return None


def _stored_group(group: str) -> Programs | None:
    if (content := ProgramCache.of_user().read(group)) is None:
        return None
    programs: Programs = {}
    for name, key in json.loads(content).items():
        if (program := _stored(key)) is None:
            return None
        programs[name] = Future()
        programs[name].set_result(program)
    return programs


@cache
def _load_lapack() -> None:
    """JAX finds LAPACK when it first lowers a call of it. A program loaded sooner would crash."""
    jax.jit(jax.lax.linalg.lu).lower(np.eye(2))


def _key(lowered: jax.stages.Lowered, small: bool) -> str:
    trees = f"{lowered.in_tree} {lowered.out_tree}"
    return _digest(lowered.as_text(), trees, str(_options(small)), _machine())


def _digest(*texts: str) -> str:
    return hashlib.sha256("\n".join(texts).encode()).hexdigest()


@cache
def _machine() -> str:
    """What machine code depends on. The nodes of a cluster may share one home folder."""
    try:
        lines = Path("/proc/cpuinfo").read_text().split("\n\n")[0].splitlines()
        processor = [line for line in lines if line.startswith(("flags", "Features", "model"))]
    except OSError:
        processor = [platform.processor(), str(np.show_config(mode="dicts")["SIMD Extensions"])]
    versions = [_version(name) for name in ("jax", "jaxlib", "blackjax")]
    system = [platform.system(), platform.machine(), platform.python_version()]
    return " ".join([*processor, *versions, *system, os.environ.get("XLA_FLAGS", "")])


def _version(distribution: str) -> str:
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return "none"


@cache
def _source() -> str:
    """The digest of fasst's source, which decides how a group follows from its first program."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()
