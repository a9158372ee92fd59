"""The one place where options become objects. No other line asks which of them is in use."""

from dataclasses import dataclass
from functools import partial
from math import inf

from pkac.discretization import Backend, Discretization
from pkac.discretization.hybrid import HybridSpace
from pkac.discretization.lagrange import ELEMENTS
from pkac.mesh.mesh import Mesh
from pkac.mesh.sizing import require_room
from pkac.options import Options, Own
from pkac.problem.problem import Problem
from pkac.problem.terms import Terms
from pkac.scheme import own
from pkac.scheme.bounds.bracket import Bracket
from pkac.scheme.bounds.quadratic import QuadraticBracket
from pkac.scheme.discrete.sides import Interval, side_for
from pkac.scheme.estimators.adaptivity import Adaptivity
from pkac.scheme.estimators.drivers import ByBracket, ByEstimator, ByLargest, Driver
from pkac.scheme.estimators.estimator import Estimator, Unknown
from pkac.scheme.estimators.gap import SHARE, Bracketing
from pkac.scheme.estimators.marking import Marking, doerfler, sparing
from pkac.scheme.estimators.pointwise import Pointwise
from pkac.scheme.estimators.quadratic import QuadraticResidual
from pkac.scheme.estimators.residual import Residual
from pkac.scheme.estimators.shrinking import ShrinkingBracketing
from pkac.scheme.limits import beyond_paper, refuse_unfit
from pkac.scheme.schedules.resolution import FluxResolution, Resolution
from pkac.scheme.schedules.rules import Adaptive, Prescribed, Schedule, algebraic
from pkac.scheme.schedules.settling import Settling
from pkac.scheme.steps.accelerated import DualAccelerated, PrimalAccelerated
from pkac.scheme.steps.accuracy import ByGap, ByReduction, Exact, Forcing
from pkac.scheme.steps.conic import BoundedFlux, BoundedSlope
from pkac.scheme.steps.ends import ConicIteration, ConicStart
from pkac.scheme.steps.iteration import Iteration
from pkac.scheme.steps.kacanov import Kacanov
from pkac.scheme.steps.method import Method
from pkac.scheme.steps.reacting import ReactingStart
from pkac.scheme.steps.starts import LinearStart, Start, StretchedStart
from pkac.scheme.stopping import Stopping
from pkac.scheme.units.stretch import FluxStretch, SlopeStretch, Stretch
from pkac.support import machine
from pkac.support.errors import InputError
from pkac.support.plugins import load_backend

# The most bisections of a quadratic cell from one mesh to the next.
_BISECTIONS = 6
# The adaptive rule with the constants of the accelerated step.
FAST = Adaptive(raise_factor=10.0, lower_factor=0.1, iteration_share=0.1)
# A barrier's large entries hide the rest of the residual. Solves must reduce it by this much.
_AT_OBSTACLES = 3e-3
_PLAIN = Terms()


@dataclass(frozen=True)
class Parts:
    """All that a run is made of, with its first space, and remarks on the choices."""

    space: Discretization
    iteration: Iteration
    schedule: Schedule
    adaptivity: Adaptivity
    stopping: Stopping
    pointwise: Pointwise
    takes_guess: bool
    remarks: tuple[str, ...]

    @classmethod
    def of(cls, problem: Problem, options: Options) -> "Parts":
        """The parts that the options ask for."""
        refuse_unfit(problem, options)
        backend, p = load_backend(options.backend), problem.p
        iteration, schedule = iteration_for(options, p, problem.terms), _schedule(options, p)
        adaptivity, remarks = _adaptivity(problem, options, backend, schedule)
        resolution = side_for(p).relaxed(FluxResolution(), Resolution())
        settling = Settling(
            _accelerated(p),
            resolution,
            options.tol,
            inf if beyond_paper(problem) else options.pointwise_tol,
            inf if options.adapt_u is None else options.pointwise_tol,
        )
        stopping = Stopping(iteration, settling, options.step_limit(p))
        space = backend(
            problem.mesh, ELEMENTS[options.order], options.linear_solver, options.thread_count
        )
        if options.schedule == "fixed":
            remarks.append(
                "ε is fixed, so tol applies to the relaxed gap; gap is the unrelaxed one"
            )
            if (options.u_tol or inf) < inf:
                remarks.append("u_tol is not applied, since it would lower ε")
        return cls(
            space,
            iteration,
            schedule,
            adaptivity,
            stopping,
            Pointwise(options.adapt_u, adaptivity.max_vertices),
            p not in (1, 2, inf),
            tuple(remarks),
        )


def iteration_for(options: Options, p: float, terms: Terms = _PLAIN) -> Iteration:
    """The method, with its start and its accuracy."""
    if p in (1, inf):
        conic, centre = BoundedFlux() if p == 1 else BoundedSlope(), ConicStart((0, inf), False)
        return ConicIteration(conic, centre, Exact(options.tol), options.tol, 20, False)
    tol, is_own = options.tol, isinstance(options.method, Own)
    method: Method
    if isinstance(options.method, Own):
        method, forcing = own.OwnMethod(options.method), Forcing(tol)
    elif options.method == "kacanov":
        method, forcing = Kacanov(), ByGap(tol)
    else:
        method = _accelerated(p)
        forcing = ByReduction(
            tol, min(method.reduction, _AT_OBSTACLES if terms.has_obstacle else 1)
        )
    # All other choices prescribe ε in the user's units, so they work in those.
    finds_scale = (options.method, options.schedule) == ("accelerated", "adaptive")
    eps = _first_interval(options)
    start = Start(eps, is_own or options.eps is not None or options.schedule != "adaptive")
    if finds_scale:
        stretch: type[Stretch] = FluxStretch if p >= 2 else SlopeStretch
        start = (
            LinearStart(eps, False) if p == 2 else StretchedStart(eps, start.is_prescribed, stretch)
        )
        if terms.has_obstacle or terms.mass is not None:
            start = ReactingStart(eps, options.eps is not None, stretch)
    patience = 60 if finds_scale else 200 + 10 * min(max(p, 1 / (p - 1)), 1e4)
    forcing = Exact(tol) if p == 2 and not terms.has_obstacle else forcing
    is_monotone = not (is_own or terms.has_obstacle)
    return Iteration(
        method, start, forcing, tol, patience, is_monotone, options.schedule == "fixed"
    )


def bracketing_for(
    options: Options, p: float, backend: Backend, terms: Terms = _PLAIN
) -> Bracketing:
    """The second solve, which gives the bracket."""
    if 1 < p < inf:
        tol = min(options.tol, SHARE * (options.adapt or inf) / p)
    else:
        tol = max(options.tol, SHARE**2 * (options.adapt or 0))
    solver = options.linear_solver, options.thread_count

    def space_on(mesh: Mesh) -> Discretization:
        if options.order == 1:
            return backend(mesh, "CR", *solver)
        return HybridSpace.beside(load_backend("ngsolve")(mesh, "P2", *solver))

    kind = Bracket if options.order == 1 else QuadraticBracket
    bracketing = ShrinkingBracketing if p == 1 else Bracketing
    return bracketing(space_on, iteration_for(Options(tol=tol), p, terms), FAST, kind)


def _accelerated(p: float) -> DualAccelerated | PrimalAccelerated:
    return DualAccelerated() if p >= 2 else PrimalAccelerated()


def _first_interval(options: Options) -> Interval:
    """``eps``, or else [1, 1]; a fixed interval must be wide to be of use."""
    return options.eps or ((1e-6, 1e6) if options.schedule == "fixed" else (1.0, 1.0))


def _schedule(options: Options, p: float) -> Schedule:
    if isinstance(options.schedule, Own):
        return Prescribed(own.schedule(options.schedule))
    if options.schedule == "adaptive":
        rule = FAST if options.method == "accelerated" else Adaptive()
        up, down = (
            options.raise_factor or rule.raise_factor,
            options.lower_factor or rule.lower_factor,
        )
        return Adaptive(up, down, rule.iteration_share)
    if options.schedule == "fixed" or p == 2:
        return algebraic(_first_interval(options), 0.0, 0.0)
    total = 1 / (2 - min(p, p / (p - 1)))
    alpha = options.alpha or (total - options.beta if options.beta else total / 2)
    beta = options.beta or total - alpha
    if min(alpha, beta) <= 0 or alpha + beta > total * (1 + 1e-12):
        raise InputError(f"the algebraic schedule needs alpha + beta ≤ {total:.6g} at p = {p:g}")
    return algebraic(_first_interval(options), alpha, beta)


def _adaptivity(
    problem: Problem, options: Options, backend: Backend, schedule: Schedule
) -> tuple[Adaptivity, list[str]]:
    is_paper, remarks = options.method == "kacanov", []
    is_asked = options.bracket or options.adapt is not None
    name = options.estimator or ("gap" if is_asked and not is_paper else "residual")
    gives_bracket = options.bracket or name == "gap"
    if gives_bracket and problem.point_constraint:
        gives_bracket, name = False, name if isinstance(name, Own) else "residual"
        remarks.append(
            f"{problem.point_constraint}, so there is no bracket of the exact energy, and "
            f"the {name.removeprefix(Own.PREFIX)} estimator is used"
        )
    residual = Residual if options.order == 1 else QuadraticResidual
    estimator: Estimator = (
        own.OwnEstimator(name)
        if isinstance(name, Own)
        else residual(options.rho)
        if 1 < problem.p < inf
        else Unknown()
    )
    driver: Driver = ByEstimator(estimator, options.tol)
    if name == "gap":
        driver = ByBracket()
    elif is_paper:
        driver = ByLargest(estimator, options.tol, schedule)
    marking: Marking = lambda estimate: doerfler(estimate.cells, options.theta)  # noqa: E731
    depth = 1
    if options.marking is not None:
        marking = own.marking(options.marking)
    elif options.order == 2 and options.adapt is not None:
        marking, depth = partial(sparing, options.theta, options.adapt), _BISECTIONS
    dim = problem.mesh.dim
    limit = options.max_vertices or machine.vertex_capacity(
        dim, problem.components, gives_bracket, options.order
    )
    if options.refines and options.max_vertices is not None:
        require_room(dim, options.max_vertices, f"max_vertices = {options.max_vertices}")
    bracketing = (
        bracketing_for(options, problem.p, backend, problem.terms) if gives_bracket else None
    )
    return Adaptivity(
        driver, bracketing, marking, options.adapt, options.tol, limit, depth
    ), remarks
