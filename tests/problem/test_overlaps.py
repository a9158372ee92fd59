"""Where entries overlap, the later one wins: against a plain loop over facets and cells."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pkac
from tests.cli.running import refused, solved

GRID = pkac.domain("square", grid=2)
MESH = (
    pkac.Mesh(GRID.points, GRID.cells, {**GRID.tags, "corner": [0], "centre": [4]})
    .with_tag("low", "y <= 0.5")
    .with_tag("cut", "x == 0.5", interior=True)
    .with_region("west", "x < 0.5")
    .with_region("south", "y < 0.5")
    .with_region("wedge", "x < y")
)
SIDES = [None, "boundary", "left", "top", "right", "bottom", "low", "cut"]
NUMBERS = st.integers(-9, 9)


def entries(names, component):
    datum = component | st.lists(component, min_size=2, max_size=2)
    pairs = st.lists(st.tuples(st.sampled_from(names), datum), unique_by=lambda pair: pair[0])
    return pairs.map(dict)


def both(datum):
    return datum if isinstance(datum, list) else [datum] * 2


def facets_of(name):
    return [tuple(sorted(facet)) for facet in MESH.tag(name or "boundary").facets.tolist()]


@settings(max_examples=150, deadline=None)
@given(entries([*SIDES, "corner", "centre"], NUMBERS | st.just("free")))
def test_the_later_dirichlet_entry_wins(dirichlet):
    owners = {}
    for order, (name, datum) in enumerate(dirichlet.items()):
        lone = [(vertex,) for vertex in MESH.tag(name or "boundary").vertices.tolist()]
        for facet in facets_of(name):
            for vertex in facet:
                owners.pop((vertex,), None)
        owners |= dict.fromkeys(facets_of(name) + lone, (order, both(datum)))
    g = np.full((len(MESH.points), 2), np.nan)
    for place, (_, datum) in sorted(owners.items(), key=lambda item: item[1][0]):
        for component, value in enumerate(datum):
            if value != "free":
                g[list(place), component] = value
    facets = [owners.get(tuple(f), (0, ["free"] * 2))[1] for f in MESH.facets.vertices.tolist()]

    data = pkac.Problem(MESH, 3, dirichlet=dirichlet, components=2).data
    np.testing.assert_array_equal(np.where(data.fixed, data.dirichlet, np.nan), g)
    assert data.fixed_facets.tolist() == [[value != "free" for value in f] for f in facets]


@settings(max_examples=60, deadline=None)
@given(entries([None, "west", "south", "wedge"], NUMBERS), entries(SIDES, NUMBERS))
def test_the_later_load_wins(f, neumann):
    source, loads = np.zeros((len(MESH.cells), 2)), {}
    for name, datum in f.items():
        source[slice(None) if name is None else MESH.region(name)] = both(datum)
    for name, datum in neumann.items():
        loads |= dict.fromkeys(facets_of(name), [both(datum)] * 2)

    data = pkac.Problem(MESH, 3, f, {"left": 0}, neumann, components=2).data
    assert np.all(data.source == source[:, None])
    loaded = map(tuple, MESH.facets.vertices[data.neumann_facets].tolist())
    assert dict(zip(loaded, data.neumann.tolist(), strict=True)) == loads


def test_a_later_free_on_the_command_line_and_in_a_case_file(tmp_path):
    case = tmp_path / "case.toml"
    case.write_text(
        'mesh = "square"\ngrid = 8\np = 10\nf = 1\n'
        '[dirichlet]\nboundary = 0\nright = "free"\ntop = "free"\nbottom = "free"\n'
    )
    frees = "--dirichlet right:free --dirichlet top:free --dirichlet bottom:free"
    line = "square --grid 8 -p 10 -f 1"
    for run in (f"{line} --dirichlet 0 {frees}", f"{line} {frees} --dirichlet 0", str(case)):
        assert solved(run)["energy"] == pytest.approx(-0.42606951, abs=1e-8)


@pytest.mark.parametrize("flag", ["-f", "--dirichlet", "--neumann"])
def test_a_name_that_is_given_twice_is_refused(flag):
    assert "twice" in refused(f"solve square -p 3 {flag} left:1 {flag} left:2")


def test_a_name_in_two_spellings_takes_its_later_place():
    mesh = GRID.with_region(1, "x < 0.5")
    assert pkac.Problem(mesh, 3, {1: 5, None: 6, "1": 7}).data.source.max() == 7


def test_a_datum_is_not_used_where_it_is_replaced():
    problem = pkac.Problem(
        MESH,
        3,
        f={None: "log(x - 0.5)", "west": 0},
        dirichlet={None: "sqrt(y - 0.5)", "low": "free"},
    )
    assert problem.data.source[MESH.region("west")].max() == 0
    assert pkac.Problem(MESH, 3, {"west": "sin(x)", None: 1}, {"top": "x^2", None: 0}).caveats == ()


def test_freeing_a_vertex_of_a_fixed_facet_is_remarked_on():
    (remark,) = set(pkac.Problem(MESH, 3, 1, {None: 0, "corner": "free"}).remarks) - {
        *MESH.labels.remarks
    }
    assert "'corner' is not free" in remark


def test_a_stored_run_that_ignored_a_later_free_is_not_resumed(tmp_path):
    ignoring = pkac.Problem(GRID, 3, 1)
    ignoring.dirichlet = pkac.Problem(GRID, 3, 1, {None: 0, "top": "free"}).dirichlet
    pkac.solve(ignoring, store=tmp_path / "run.zarr")
    with pytest.raises(pkac.InputError, match="ignored a later 'free'"):
        pkac.resume(tmp_path / "run.zarr")
