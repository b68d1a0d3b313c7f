"""A traced function with its constants worked out, and its lookups made cheap to differentiate.

The model picks values by step, region and age with fixed indices. The derivative of such a lookup
is a scatter, which XLA runs on a CPU as a loop of its own, and those loops take most of the time of
a small model's Hessian. With the indices known, most lookups are slices, and the derivative of any
other is a lookup too.
"""

from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import Literal

from fasst.processes.arrays import Array

_MAX_PADDING = 4  # entries in the table of a derivative's lookup, for each that it needs


def _take(values: Any, index: Array) -> Any:
    """`values.ravel()[index]`."""
    first, count = index.min(), np.ptp(index) + 1
    values, flat = values.ravel()[first : first + count], index.ravel() - first
    if count == 1:
        return jnp.broadcast_to(values[0], index.shape)
    if np.array_equal(flat, np.arange(count)):
        return values.reshape(index.shape)
    uses = np.bincount(flat)
    if uses.max() * count > _MAX_PADDING * max(flat.size, count):
        return values[flat].reshape(index.shape)
    taken = np.arange(uses.max()) < uses[:, None]
    users = np.zeros(taken.shape, dtype=np.int32)
    users[taken] = np.argsort(flat, kind="stable")

    def at(array: Any, places: Array) -> Any:
        return array.at[places].get(mode="promise_in_bounds", wrap_negative_indices=False)

    lookup = jax.custom_vjp(lambda source: at(source, flat))
    lookup.defvjp(
        lambda source: (at(source, flat), None),
        lambda _, slopes: ((at(slopes, users) * taken).sum(axis=1),),
    )
    return lookup(values).reshape(index.shape)


def _apply(equation: Any, arguments: Sequence[Any]) -> list[Any]:
    primitive = equation.primitive
    settings = primitive.get_bind_params(equation.params)
    functions, settings = settings if isinstance(settings, tuple) else ((), settings)  # JAX < 0.10
    results = primitive.bind(*functions, *arguments, **settings)
    return results if primitive.multiple_results else [results]


def _read(known: dict[Any, Any], variable: Any) -> Any:
    return variable.val if isinstance(variable, Literal) else known[variable]


def _variables(atoms: Sequence[Any]) -> list[Any]:
    return [atom for atom in atoms if not isinstance(atom, Literal)]


def _needed(equations: Sequence[Any], results: Sequence[Any]) -> list[Any]:
    """The equations on which some results depend, in order."""
    wanted, needed = set(_variables(results)), []
    for equation in reversed(equations):
        if not wanted.isdisjoint(equation.outvars):
            wanted.update(_variables(equation.invars))
            needed.append(equation)
    return needed[::-1]


def folded(
    function: Callable[..., Sequence[Any]], examples: Sequence[Any], run: Callable[[Any], Any]
) -> list[Callable[..., Any]]:
    """A function for each of the results of one, for arguments that are like the `examples`.

    They can be differentiated backwards, and that again in any way. `run` compiles and calls a
    function without arguments.
    """
    traced, shapes = jax.make_jaxpr(function, return_shape=True)(*examples)
    program = traced.jaxpr
    varying, constant, live = set(program.invars), [], []
    for equation in _needed(program.eqns, program.outvars):
        if varying.isdisjoint(_variables(equation.invars)):
            constant.append(equation)
        else:
            varying.update(equation.outvars)
            live.append(equation)
    lookups = [equation for equation in live if equation.primitive.name == "gather"]
    lookups = [lookup for lookup in lookups if varying.isdisjoint(_variables(lookup.invars[1:]))]
    used = [*program.outvars, *(atom for equation in live for atom in equation.invars)]
    used = [variable for variable in dict.fromkeys(_variables(used)) if variable not in varying]

    def constants() -> tuple[list[Any], list[Any]]:
        known = dict(zip(program.constvars, traced.consts, strict=True))
        for equation in constant:
            results = _apply(equation, [_read(known, atom) for atom in equation.invars])
            known.update(zip(equation.outvars, results, strict=True))
        indices = []
        for equation in lookups:
            source, places = equation.invars
            ranks = np.arange(source.aval.size, dtype=source.aval.dtype).reshape(source.aval.shape)
            indices += _apply(equation, [ranks, _read(known, places)])
        return [known[variable] for variable in used], indices

    values, indices = jax.tree.map(np.asarray, run(constants))
    index_of = {
        id(equation): index.astype(np.int32)
        for equation, index in zip(lookups, indices, strict=True)
        if index.size and index.dtype == float and np.isfinite(index).all()
    }

    def part(results: Sequence[Any], tree: Any) -> Callable[..., Any]:
        def evaluate(*arguments: Any) -> Any:
            known = dict(zip(used, values, strict=True))
            known.update(zip(program.invars, jax.tree.leaves(arguments), strict=True))
            for equation in _needed(live, results):
                given = [_read(known, atom) for atom in equation.invars]
                index = index_of.get(id(equation))
                found = _apply(equation, given) if index is None else [_take(given[0], index)]
                known.update(zip(equation.outvars, found, strict=True))
            return jax.tree.unflatten(tree, [_read(known, atom) for atom in results])

        return evaluate

    results = jax.tree.unflatten(jax.tree.structure(shapes), program.outvars)
    return [part(*jax.tree.flatten(own)) for own in results]
