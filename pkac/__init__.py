"""A p-Laplace solver for large p, with bounds on the energy.

The names in ``__all__`` are public. Each is imported when first used, so that the command starts
quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

# Public names: one line in each of the two lists below.
if TYPE_CHECKING:
    from pkac import analysis as analysis
    from pkac import discretization as discretization
    from pkac import plots as plots
    from pkac import theory as theory
    from pkac.analysis.exports import export as export
    from pkac.api import Interrupted as Interrupted
    from pkac.api import iterate as iterate
    from pkac.api import load_result as load_result
    from pkac.api import resume as resume
    from pkac.api import solve as solve
    from pkac.case import load_case as load_case
    from pkac.discretization.weight import Weight as Weight
    from pkac.evolution import evolve as evolve
    from pkac.mesh.convert import as_mesh as as_mesh
    from pkac.mesh.domains import domain as domain
    from pkac.mesh.mesh import Mesh as Mesh
    from pkac.mesh.read import read_mesh as read_mesh
    from pkac.problem.datum import PerCell as PerCell
    from pkac.problem.datum import PerFacet as PerFacet
    from pkac.problem.datum import PerVertex as PerVertex
    from pkac.problem.problem import Problem as Problem
    from pkac.records.step import Step as Step
    from pkac.records.time_step import TimeStep as TimeStep
    from pkac.report.page import write_report as write_report
    from pkac.result.evolution import Evolution as Evolution
    from pkac.result.result import Result as Result
    from pkac.result.result import StoppedShort as StoppedShort
    from pkac.scheme.discrete.iterate import Iterate as Iterate
    from pkac.scheme.discrete.problem import DiscreteProblem as DiscreteProblem
    from pkac.scheme.estimators.estimator import Estimator as Estimator
    from pkac.scheme.steps.method import Method as Method
    from pkac.store.reader import open_run as open_run
    from pkac.support.errors import InputError as InputError
    from pkac.support.errors import PkacError as PkacError
    from pkac.sweep import run_sweep as run_sweep
    from pkac.verification.claims import VerificationError as VerificationError
    from pkac.verification.verify import verify as verify
    from pkac.walls import distance as distance

_MODULES = {
    "DiscreteProblem": "scheme.discrete.problem",
    "Estimator": "scheme.estimators.estimator",
    "Evolution": "result.evolution",
    "InputError": "support.errors",
    "Interrupted": "api",
    "Iterate": "scheme.discrete.iterate",
    "Mesh": "mesh.mesh",
    "Method": "scheme.steps.method",
    "PerCell": "problem.datum",
    "PerFacet": "problem.datum",
    "PerVertex": "problem.datum",
    "PkacError": "support.errors",
    "Problem": "problem.problem",
    "Result": "result.result",
    "Step": "records.step",
    "StoppedShort": "result.result",
    "TimeStep": "records.time_step",
    "VerificationError": "verification.claims",
    "Weight": "discretization.weight",
    "as_mesh": "mesh.convert",
    "distance": "walls",
    "domain": "mesh.domains",
    "evolve": "evolution",
    "export": "analysis.exports",
    "iterate": "api",
    "load_case": "case",
    "load_result": "api",
    "open_run": "store.reader",
    "read_mesh": "mesh.read",
    "resume": "api",
    "run_sweep": "sweep",
    "solve": "api",
    "verify": "verification.verify",
    "write_report": "report.page",
}
_SUBMODULES = ("analysis", "discretization", "plots", "theory")
__all__ = [*_MODULES, *_SUBMODULES]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name == "__version__":
            from importlib.metadata import version

            return version("pkac")
        if name in _SUBMODULES:
            return import_module(f"pkac.{name}")
        if name not in _MODULES:
            raise AttributeError(f"module 'pkac' has no attribute {name!r}")
        return getattr(import_module(f"pkac.{_MODULES[name]}"), name)
