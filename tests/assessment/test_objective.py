"""How a fit uses JAX."""

from unittest import mock

import jax
import numpy as np
import pytest
import stocks

from fasst.assessment import compiling, objective
from fasst.assessment.reading import read_problem
from fasst.processes.movement import diffusion_rate


def test_a_users_strict_settings_of_jax_neither_stop_a_fit_nor_change(tmp_path):
    index = stocks.table(tmp_path, "index.csv", year=[2000, 2001], value=[1, 2]) | {"se_log": 0.2}
    small = {"time": {"years": 2, "steps_per_year": 1}, "grid": {"max_age": 2, "length_bin": 5}}
    more = {"observations.indices": index, "estimate": ["fleets.trawl.fishing_mortality"]}
    problem = read_problem(stocks.scenario(small, more))
    start, data = problem.parameters.start, problem.data
    with (
        jax.numpy_rank_promotion("raise"),
        jax.numpy_dtype_promotion("strict"),
        jax.debug_nans(True),
        jax.disable_jit(True),
    ):
        compiled = objective.Objective(problem, 1)
        found = compiled.value_and_grad(start, data).nll
        assert np.isnan(compiled.value_and_grad(np.nan * start, data).nll)
        assert jax.config.jax_numpy_rank_promotion == "raise"
    assert found == pytest.approx(problem.evaluate(start, data).nll, rel=1e-10)


def test_a_compiler_option_that_this_jax_lacks_leaves_the_others_in_force():
    lowered = mock.Mock(wraps=jax.jit(lambda: 1).lower())
    with mock.patch.dict(compiling._COMPILER_OPTIONS, xla_of_another_release=True):
        assert compiling.compiled(lowered, small=True)() == 1
    assert lowered.compile.call_args.args[0]["xla_backend_optimization_level"] == 0


def test_a_diffusivity_of_0_still_has_its_gradient():
    assert jax.grad(lambda d: diffusion_rate(d, d, 3.0, 0.0))(0.0) == 3
