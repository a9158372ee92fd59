"""Sampling a problem's data on its mesh."""

from dataclasses import dataclass

import numpy as np

from pkac.mesh.edges import Edges
from pkac.mesh.mesh import Mesh
from pkac.mesh.simplices import facet_measures
from pkac.problem.datum import MAX_COMPONENTS, Datum, degree, free, tag_of
from pkac.problem.dirichlet import conditions, unfreed
from pkac.problem.fitting import Memory, Parts, fit_on_cells, fit_on_facets, overlay
from pkac.support.arrays import Floats, Indices, Mask
from pkac.support.errors import InputError


@dataclass(frozen=True, eq=False)
class DiscreteData:
    """The data that is solved for on one mesh, in the user's units.

    source: (cell, corner, component), the linear fit of f on each cell.
    neumann_facets, neumann: (k,) and (k, d, component), the linear fit of h on loaded facets.
    fixed, dirichlet: (vertex, component), where u is prescribed, and its value there (else 0).
    fixed_facets: (facet, component), the facets on which u is prescribed.
    load_error: (cell,), ∫|f − fit| over the cell plus ∫|h − mean| over its facets, or for
        order 2 ∫|h − fit|.
    dirichlet_error: (cell,), ∫|g − interpolant| over its facets.
    inexact: why the data above is not known to be the user's, exactly; empty if it is.
    bulges: (edge, component), for order 2: g in the middle of each edge, less the mean of its ends.
    """

    source: Floats
    neumann_facets: Indices
    neumann: Floats
    fixed: Mask
    dirichlet: Floats
    fixed_facets: Mask
    load_error: Floats
    dirichlet_error: Floats
    inexact: tuple[str, ...]
    bulges: Floats | None = None

    @property
    def components(self) -> int:
        """The number of components of u."""
        return int(self.fixed.shape[1])


@dataclass(frozen=True, eq=False)
class Sampled:
    """The data on a mesh, the memory for a finer one, and what a user should know."""

    data: DiscreteData
    seen: Memory
    remarks: list[str]


def sample(
    mesh: Mesh,
    source: Parts,
    dirichlet: Parts,
    neumann: Parts,
    components: int | None,
    memory: Memory | None,
    order: int = 1,
) -> Sampled:
    """Sample all data. Where regions or tags overlap, the later one counts.

    memory: what coarser meshes saw. None asks for one rule on each cell, as in store format 1.
    """
    sources = fit_on_cells(mesh, "f", source, memory)
    loads = fit_on_facets(mesh, "neumann", neumann, memory)
    held = conditions(mesh, dirichlet)
    entries = [*sources, *loads]
    widths = [_width(datum) for parts in (source, dirichlet, neumann) for datum in parts.values()]
    widths += [each.fit.values.shape[-1] for each in entries]
    count = _components(widths + [each.values.shape[1] for each in held], components)

    corners = mesh.cells.shape[1]
    f, f_error = overlay(sources, np.arange(len(mesh.cells)), (corners, count))
    loaded = np.unique(np.concatenate([np.empty(0, dtype=int), *(each.where for each in loads)]))
    h, h_error = overlay(loads, loaded, (corners - 1, count))
    varies = np.ptp(h, axis=1).sum(axis=1) / 4 * (order == 1)

    g = np.zeros((len(mesh.points), count), order="F")
    fixed = np.zeros_like(g, dtype=bool)
    fixed_facets = np.zeros((len(mesh.facets), count), dtype=bool, order="F")
    for condition in held:
        condition.impose(g, fixed, fixed_facets)
    bent, g_error = None, np.zeros(len(mesh.cells))
    if order == 2:
        edges = Edges.of(mesh.cells)
        bent = edges, np.zeros((len(edges), count), order="F")
        for condition in held:
            condition.bend(mesh, edges, g, bent[1])
    for condition in held:
        g_error += _on_first_cells(mesh, condition.facets, condition.misfit(mesh, g, bent))

    exact_load = "constant" if order == 1 else "linear"
    reasons = {
        "f is not linear on each cell": any(degree(each.datum) is None for each in sources),
        f"a Neumann load is not {exact_load} on each facet": varies.any()
        or any(degree(each.datum) is None for each in loads),
        "the Dirichlet data is not continuous and linear on each facet": g_error.any()
        or any(degree(each.datum) is None for each in held),
    }
    load_error = mesh.volumes * f_error + _on_first_cells(mesh, loaded, h_error + varies)
    inexact = tuple(reason for reason, holds in reasons.items() if holds)
    remarks = [remark for each in entries for remark in each.remarks]
    bulges = None if bent is None else bent[1]
    return Sampled(
        DiscreteData(f, loaded, h, fixed, g, fixed_facets, load_error, g_error, inexact, bulges),
        {each.key: each.fit.witnesses for each in entries if each.fit.witnesses is not None},
        remarks + unfreed(mesh, dirichlet, fixed) + _vector_remarks(mesh, neumann),
    )


def _width(datum: Datum) -> int:
    """The components that a datum shows without being sampled."""
    return len(free(datum)) if callable(datum) else int(datum.values.shape[1])


def _vector_remarks(mesh: Mesh, neumann: Parts) -> list[str]:
    """A short list is a vector, even if the tag has as many facets."""
    return [
        f"the {width} numbers of the Neumann load are taken as the components of a vector; "
        "for one value on each facet, give pkac.PerFacet(values)"
        for name, datum in neumann.items()
        if (width := len(free(datum))) > 3 and width == len(tag_of(mesh, name).facets)
    ]


def _components(widths: list[int], asked: int | None) -> int:
    """The common number of components. A scalar datum applies to each."""
    found = sorted({width for width in widths if width > 1} | ({asked} if asked else set()))
    if len(found) > 1:
        raise InputError(f"the data mixes {found[0]} and {found[-1]} components")
    if found and found[0] > MAX_COMPONENTS:
        raise InputError(f"{found[0]} components are more than the limit of {MAX_COMPONENTS}")
    return found[0] if found else 1


def _on_first_cells(mesh: Mesh, facets: Indices, means: Floats) -> Floats:
    """Integrals over facets, each added to its first cell."""
    integrals = means * facet_measures(mesh.points, mesh.facets.vertices[facets])
    sums = np.bincount(mesh.facets.cells[facets, 0], integrals, minlength=len(mesh.cells))
    return sums.astype(float)
