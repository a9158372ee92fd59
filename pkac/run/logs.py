"""The logger ``pkac.run``, which is silent until a program asks for its records."""

import logging
from collections.abc import Iterator

from pkac.records.step import Step

RUN_LOG = logging.getLogger("pkac.run")
RUN_LOG.addHandler(logging.NullHandler())


def logged(steps: Iterator[Step]) -> Iterator[Step]:
    """The same steps: each at the level DEBUG, each mesh and the end at INFO."""
    mesh_level = None
    for step in steps:
        if step.mesh_level != mesh_level:
            mesh_level = step.mesh_level
            form = "mesh %d: %d vertices, %d unknowns, p = %g"
            RUN_LOG.info(form, mesh_level, step.vertices, step.dofs, step.problem.p)
        form = "step %d: gap %.2e, eps [%.2e, %.2e], next: %s"
        RUN_LOG.debug(form, step.step, step.gap, step.eps_lower, step.eps_upper, step.action)
        if step.status is not None:
            log_end(step, step.status)
        yield step


def log_end(last: Step, status: str) -> None:
    """The remarks and the status. All but convergence is a warning."""
    for remark in last.remarks:
        text = remark.removeprefix("warning: ")
        RUN_LOG.log(logging.INFO if text == remark else logging.WARNING, "%s", text)
    level = logging.INFO if status == "converged" else logging.WARNING
    form = "%s at step %d: gap %.2e, %d linear solves, %.2f s"
    RUN_LOG.log(level, form, status, last.step, last.gap, last.linear_solves, last.seconds)
