import json
import pickle

import numpy as np
import pytest

import pkac

PROBLEM = pkac.Problem(pkac.domain("lshape", grid=4), 100, [3, 4])


def test_stopping_short_raises_with_the_bounds_reached():
    with pytest.raises(pkac.StoppedShort, match=r"step_limit.*raise max_steps") as caught:
        pkac.solve(PROBLEM, max_steps=2)
    partial = caught.value.result
    assert (partial.status, partial.converged) == ("step_limit", False)
    assert partial.history.action.values.tolist()[1:] == ["stop"]
    assert partial.discrete_bounds[0] < pkac.solve(PROBLEM).energy < partial.discrete_bounds[1]


def test_a_limit_within_the_pointwise_phase_is_no_convergence():
    steps = pkac.solve(PROBLEM, u_tol=np.inf).history.sizes["step"]
    result = pkac.solve(PROBLEM, max_steps=steps, check=False)
    assert (result.status, result.u_settled) == ("step_limit", False)


def test_the_summary_is_strict_json():
    result = pkac.solve(PROBLEM, bracket=True)
    summary = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert summary["u_max"] == pytest.approx(np.linalg.norm(result.u, axis=1).max())
    assert summary["log10_abs_energy"] == pytest.approx(np.log10(-summary["energy"]))
    assert [summary[key] for key in ("vertices", "cells", "measure")] == [65, 96, pytest.approx(3)]
    assert 0 < summary["linear_seconds"] < summary["seconds"]


def test_a_result_crosses_process_boundaries():
    result = pkac.solve(PROBLEM, max_steps=2, check=False)
    copy = pickle.loads(pickle.dumps(pkac.StoppedShort(result))).result
    assert copy.to_dict() == result.to_dict()


def test_steps_cannot_be_altered_and_leave_numpys_state_alone():
    before = np.geterr()
    for step in pkac.iterate(PROBLEM, max_steps=3):
        assert np.geterr() == before
        assert not any(array.flags.writeable for array in (step.u, step.flux))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tolerance": 1}, "unknown option 'tolerance'"),
        ({"method": "newton"}, "accelerated, kacanov"),
        ({"tol": 0}, "tol must be"),
        ({"u_tol": np.nan}, "u_tol must be"),
        ({"max_steps": 2.5}, "whole number"),
        ({"eps": (2, 1)}, "LO ≤ HI"),
        ({"backend": "fenics"}, "ngsolve, petsc, skfem"),
        ({"adapt": 1e-3, "max_vertices": 10**12}, "GB"),
        ({"start": 3}, "pkac.Result"),
    ],
)
def test_bad_options_are_refused_before_any_step(options, message):
    with pytest.raises(pkac.InputError, match=message):
        pkac.iterate(PROBLEM, **options)
