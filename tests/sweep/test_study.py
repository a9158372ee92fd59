"""What a study stands for, and what is refused before anything runs."""

from pathlib import Path

import meshio
import numpy as np
import pytest

import pkac
from pkac.sweep.driver import shares
from pkac.sweep.identity import digest_of
from pkac.sweep.study import Study
from tests.cli.running import refused

CASE = {"mesh": "square", "grid": 4, "p": 5, "f": 1}


def jobs(sweep, **keys):
    return Study.of(CASE | keys | {"sweep": sweep}).jobs


def digest(**keys):
    return digest_of(jobs({"p": [5]}, **keys)[0].store)


def test_every_combination_is_a_run_and_the_last_key_changes_fastest():
    found = jobs({"p": np.array([3, 7]), "method": ("kacanov", "accelerated")})
    assert [(job.case.p, job.case.options["method"]) for job in found] == [
        (3, "kacanov"),
        (3, "accelerated"),
        (7, "kacanov"),
        (7, "accelerated"),
    ]
    assert found[1].store.startswith("p=3,method=accelerated-")


def test_a_swept_entry_leaves_the_other_entries_of_its_table():
    first, second = jobs({"dirichlet": {"right": [1, "2*y"]}}, dirichlet="left:0")
    assert first.case.dirichlet == {"left": "0", "right": "1"}
    assert second.case.dirichlet == {"left": "0", "right": "2*y"}
    assert [first.parameters, second.parameters] == [{"dirichlet.right": v} for v in ("1", "2*y")]


def test_a_swept_size_replaces_the_grid():
    (job,) = jobs({"size": [0.5]})
    assert (job.case.size, job.case.grid) == (0.5, None)


def test_any_text_gives_a_short_name_inside_the_folder():
    name = "../ä/" + "x" * 300
    stores = [job.store for job in jobs({"neumann": {name: ["1/2", "1*2"]}})]
    assert len(set(stores)) == 2
    assert all(store.isascii() and "/" not in store and len(store) < 130 for store in stores)


def test_the_digest_ignores_spelling_and_defaults():
    same = [{"mesh": "Square"}, {"f": "1"}, {"method": "accelerated"}, {"tol": "1e-8"}]
    assert {digest(**keys) for keys in [*same, {"at": [0.5, 0.5]}, {"keep": "all"}]} == {digest()}


def test_the_digest_of_a_case_stays_the_same_so_that_folders_outlive_an_upgrade():
    assert digest(tol=1e-6) == "3cdd24656bad"


def test_the_digest_tells_apart_all_that_changes_a_store():
    changes = [{"grid": 5}, {"f": 2}, {"tol": 1e-6}, {"keep": "last"}, {"dirichlet": 1}, {}]
    changes += [{"dirichlet": {"left": 0, "top": 1}}, {"dirichlet": {"top": 1, "left": 0}}]
    assert len({digest(**keys) for keys in changes}) == len(changes)


def test_the_digest_follows_a_mesh_file_into_the_files_that_it_names():
    def digest_with(top, name="part.xdmf"):
        meshio.write_points_cells(name, [[0, 0], [1, 0], [0, top]], {"triangle": [[0, 1, 2]]})
        return digest(mesh=name, grid=None), Path(name).read_bytes()

    (before, text), (after, same_text) = digest_with(1.0), digest_with(2.0)
    assert text == same_text
    assert before != after == digest_with(2.0, "renamed.xdmf")[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("p = 5", "needs a [sweep] table"),
        ("[sweep]", "needs a [sweep] table"),
        ("[sweep]\np = []", "p in [sweep] needs a list"),
        ("[sweep]\np = [5]\nf = 2", "goes above [sweep]"),
        ("[sweep]\np = [5, 5.0]", "lists p = 5.0 twice"),
        ("[sweep]\np = [5]\nmetod = ['kacanov']", "did you mean 'method'"),
        ("sise = 1\n[sweep]\np = [5]", "did you mean 'size'"),
        ("[sweep]\nf = [1, 2]", "p is missing"),
        ("[sweep]\np = [0, 0.5]", "p must be a number from 1 to inf"),
        ("[sweep]\np = [5]\nmesh = ['absent.msh']", "absent.msh"),
        ("[sweep]\np = [5]\nmesh = ['lshap']", "did you mean 'lshape'"),
        ("store = 'run.zarr'\n[sweep]\np = [5]", "each run gets a store"),
        ("[sweep]\np = [5]\noutput = ['u.vtu']", "pkac export"),
        ("[sweep]\np = [5]\nat = [[0, 0]]", "goes above [sweep]"),
        (f"[sweep]\np = {list(range(2, 202))}\nf = {list(range(100))}", "20,000 runs"),
    ],
    ids=lambda value: value[:30],
)
def test_a_study_without_a_run_that_can_start_is_refused(text, cause):
    Path("study.toml").write_text(f"mesh = 'square'\n{text}")
    message = refused("sweep study.toml")
    assert cause in message
    assert "study.toml: " in message
    assert not Path("study").exists()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--workers 0", "from 1 to 1024"),
        ("--workers 2 --scheduler tcp://127.0.0.1:1", "cannot go with a scheduler"),
        ("--scheduler ''", "address is empty"),
        ("-o study.toml", "is not a folder"),
        ("-o taken", "never replaced"),
        ("-o taken/summary.zarr", "is a Zarr store"),
        ("-o study.toml/inside", "cannot write"),
    ],
)
def test_bad_flags_are_refused_and_nothing_is_lost(flags, cause):
    Path("study.toml").write_text("mesh = 'square'\n[sweep]\np = [5]")
    (own := Path("taken/summary.zarr/zarr.json")).parent.mkdir(parents=True)
    own.write_text("{}")
    assert cause in refused(f"sweep study.toml {flags}")
    assert own.read_text() == "{}"


def test_a_study_is_a_path_or_a_dictionary():
    with pytest.raises(pkac.InputError, match="path or a dictionary"):
        pkac.run_sweep([5, 10], "out")


@pytest.mark.parametrize(
    ("runs", "threads", "workers", "expected"),
    [
        (24, None, None, (8, 1)),
        (2, None, None, (2, 4)),
        (24, 4, None, (2, 4)),
        (24, None, 3, (3, 2)),
        (24, 16, None, (1, 8)),
    ],
)
def test_eight_cores_are_shared_out(runs, threads, workers, expected):
    cases = [job.case for job in jobs({"p": range(2, 2 + runs)}, threads=threads)]
    assert shares(cases, workers, 8) == expected
