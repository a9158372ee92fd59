"""A user's own schedule, marking, estimator and method."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pkac
from pkac.testing.harness import effort
from pkac.testing.strategies import seeds
from tests.theory.problems import problems

PROBLEM = pkac.Problem(pkac.domain("lshape", grid=3), 5, 2)
TIMES = ["seconds", "linear_seconds"]


def algebraic(step):
    n = step.step + 2
    return n ** (-2 / 3), n ** (2 / 3)


def largest(indicator):
    return indicator >= 0.3 * indicator.max()


class Kacanov:
    def step(self, problem, iterate):
        length = np.linalg.norm(iterate.flux, axis=(1, 2))
        q = problem.p / (problem.p - 1)
        weight = pkac.Weight(np.clip(length, iterate.eps_lower, iterate.eps_upper) ** (2 - q))
        change, flux = problem.solve(weight, weight(iterate.gradient))
        return iterate.u + change, flux


class SourceTerm:
    """The first term of the paper's estimator, without its shift."""

    def estimate(self, problem, iterate):
        mesh, f = problem.mesh, np.abs(problem.source).max(axis=(1, 2))
        return mesh.volumes * pkac.theory.integrands(problem.p)[1](mesh.diameters * f)


class Returning:
    def __init__(self, function):
        self.step = self.estimate = function


def history(problem=PROBLEM, **options):
    return pkac.solve(problem, check=False, threads=1, **options).history.drop_vars(TIMES)


def assert_alike(one, other):
    assert one.action.equals(other.action)
    for name in set(one.data_vars) - {"residual", "descent", "eta2_mesh", "mesh_error"}:
        np.testing.assert_allclose(one[name], other[name], rtol=1e-9, atol=1e-13, err_msg=name)


@pytest.mark.parametrize("method", ["kacanov", "accelerated"])
def test_a_schedule_of_three_lines_is_the_algebraic_one(method):
    own, built_in = (
        history(method=method, schedule=s, max_steps=25) for s in (algebraic, "algebraic")
    )
    assert_alike(own, built_in)
    assert own.descent.equals(built_in.descent)


def test_the_papers_step_in_five_lines_gives_the_papers_history():
    assert_alike(history(method=Kacanov()), history(method="kacanov"))


def test_an_own_marking_drives_an_adaptive_run_and_is_asked_once_for_each_mesh():
    seen = []
    steps = list(
        pkac.iterate(PROBLEM, adapt=3e-2, marking=lambda eta: seen.append(eta) or largest(eta))
    )
    refining = [step for step in steps if step.action == "refine"]
    assert steps[-1].status == "converged"
    assert len(seen) == len(refining) > 2
    for step, indicator in zip(refining, seen, strict=True):
        np.testing.assert_allclose(indicator, step.eta2_cell, rtol=1e-12)
        assert np.bincount(steps[step.step + 1].parent_cell)[largest(indicator)].min() > 1


def test_no_mesh_is_marked_when_no_step_can_follow():
    last = next(step.step for step in pkac.iterate(PROBLEM, adapt=3e-2) if step.action == "refine")
    result = pkac.solve(
        PROBLEM, adapt=3e-2, max_steps=last + 1, marking=lambda eta: 1 / 0, check=False
    )
    assert result.status == "step_limit"


@pytest.mark.parametrize("f", [2, 1e-20, 1e200])
def test_an_own_estimator_has_its_values_in_the_result(f):
    problem = pkac.Problem(PROBLEM.mesh, 5, f)
    result = pkac.solve(problem, estimator=SourceTerm(), adapt=0.5, bracket=True)
    assert result.guaranteed
    assert len(result.mesh.cells) > len(problem.mesh.cells)
    expected = result.mesh.volumes * (result.mesh.diameters * f) ** 1.25 / 1.25
    np.testing.assert_allclose(result.indicator, expected, rtol=1e-11)


def test_a_store_names_the_parts_and_resumes_with_them(tmp_path):
    parts = {
        "method": Kacanov(),
        "schedule": algebraic,
        "marking": largest,
        "estimator": SourceTerm(),
    }
    options, path = {"adapt": 0.3, "tol": 1e-3}, tmp_path / "run.zarr"
    pkac.solve(PROBLEM, store=path, max_steps=4, check=False, threads=1, **parts, **options)
    stored = pkac.open_run(path).attrs["options"]
    assert [stored[name] for name in parts] == [
        "own:Kacanov",
        "own:algebraic",
        "own:largest",
        "own:SourceTerm",
    ]
    pkac.verify(path)
    for name in parts:
        with pytest.raises(pkac.InputError, match=rf"give it again: pkac.resume\(path, {name}="):
            pkac.resume(path, **{key: part for key, part in parts.items() if key != name})
    with pytest.raises(pkac.InputError, match="schedule cannot change"):
        pkac.resume(path, **parts | {"schedule": lambda step: (1, 1)})
    resumed = pkac.resume(path, max_steps=500, **parts)
    assert resumed.history.drop_vars(TIMES).equals(history(**parts, **options))
    assert resumed.history.mesh_level[-1] > 0
    pkac.verify(path)
    pkac.write_report(path, tmp_path / "run.html")
    assert "own:algebraic" in (tmp_path / "run.html").read_text()


def test_a_schedule_that_narrows_the_interval_claims_no_descent(tmp_path):
    narrowing = lambda step: (0.01, 9) if step.step % 2 else (0.5, 0.6)  # noqa: E731
    rows = history(method="kacanov", schedule=narrowing, max_steps=6, store=tmp_path / "run.zarr")
    assert rows.descent.values.tolist() == [False, False, True, False, True, False]
    pkac.verify(tmp_path / "run.zarr")


@effort(0.4)
@given(problems(), seeds, st.sampled_from(["noise", "cancelling", "shifted"]))
def test_the_bounds_hold_whatever_a_method_returns(problem, seed, kind):
    rng, best = np.random.default_rng(seed), pkac.solve(problem, u_tol=np.inf, check=False)

    def step(discrete, iterate):
        u, flux = (rng.normal(size=each.shape) for each in (iterate.u, iterate.flux))
        size = 10 ** rng.uniform(-30, 30, 2)
        if kind == "cancelling":  # The repair takes all of this away again.
            return best.u, best.flux + discrete.equilibrium.system.equilibrate(size[1] * u)
        if kind == "shifted":
            return best.u + size[0] * (u if seed % 2 else 1), best.flux
        return size[0] * u, size[1] * flux

    *_, last = pkac.iterate(problem, u_tol=np.inf)
    for each in pkac.iterate(problem, method=Returning(step), max_steps=4):
        if each.log10_energy_scale == last.log10_energy_scale:
            assert not each.discrete_lower > last.discrete_upper
            assert not each.discrete_upper < last.discrete_lower


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"schedule": lambda step: (2, 1)}, "schedule <lambda> after step 0 must be two numbers"),
        ({"schedule": lambda step: None}, "must be two numbers LO ≤ HI .* not None"),
        ({"schedule": lambda step: (np.nan, 1)}, "must be two numbers"),
        ({"schedule": 3}, "schedule must be adaptive, algebraic, fixed, or a function, not 3"),
        ({"marking": lambda eta: np.argsort(eta)[-3:]}, "True or False for each of the 54 cells"),
        ({"marking": lambda eta: eta < 0}, "marked no cell"),
        ({"marking": "largest"}, "marking must be a Python function"),
        ({"method": Kacanov}, r"an object with step\(problem, iterate\)"),
        ({"method": "own:Kacanov"}, "unknown method"),
        ({"method": Returning(lambda _, it: it.u)}, r"must return \(u, flux\)"),
        ({"method": Returning(lambda _, it: (it.u[:, 0], it.flux))}, r"u of the shape \(40,\)"),
        ({"method": Returning(lambda _, it: (it.u, it.flux / 0))}, "flux that is not finite"),
        ({"method": Returning(lambda _, it: (None, it.flux))}, "no array of real numbers"),
        ({"estimator": Returning(lambda _, it: -it.slopes)}, "negative on cell"),
        ({"estimator": Returning(lambda _, it: 1.0)}, r"shape \(\), not \(54,\)"),
    ],
)
def test_nonsense_gets_a_clear_error(options, message):
    with pytest.raises(pkac.InputError, match=message):
        pkac.solve(PROBLEM, adapt=1e-2, **options)


def test_a_part_cannot_change_the_iterate():
    with pytest.raises(ValueError, match="read-only"):
        pkac.solve(PROBLEM, method=Returning(lambda _, iterate: iterate.u.fill(1)))


def test_sweeps_and_cases_refuse_code_by_name(tmp_path):
    with pytest.raises(pkac.InputError, match="a schedule of your own is code"):
        pkac.run_sweep(
            {"mesh": "square", "sweep": {"p": [3]}, "schedule": algebraic}, tmp_path / "runs"
        )
