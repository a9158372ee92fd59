"""A sweep's folder wherever stored runs are taken."""

import json
import shutil

import numpy as np
import pytest
import xarray
from matplotlib.figure import Figure

import pkac
from pkac.analysis.comparison import entries, mesh_families
from tests.cli.running import refused, run
from tests.report.test_page import Page, coarse  # noqa: F401
from tests.store.runs import lshape
from tests.sweep.conftest import client  # noqa: F401

GRIDS = [8, 2, 16, 4]
LABELS = [f"f = {f}, grid = {grid}" for f in ("1", "sqrt(x-2)", "2") for grid in GRIDS]


@pytest.fixture(scope="module")
def folder(client, tmp_path_factory):  # noqa: F811
    path = tmp_path_factory.mktemp("sweeps") / "study"
    axes = {"f": [1, "sqrt(x-2)", 2], "grid": GRIDS}
    study = {"mesh": "square", "p": 2, "keep": "last", "threads": 1, "sweep": axes}
    pkac.run_sweep(study, path, scheduler=client)
    return path


@pytest.fixture
def copy(folder, tmp_path):
    return shutil.copytree(folder, tmp_path / "copy")


def store_of(folder, **parameters):
    return folder / pkac.open_run(folder).store.sel(parameters).item()


def test_show_lists_each_run_once_with_the_slope(folder):
    shown = run("show", folder)
    assert (shown.status, shown.err) == (0, "")
    assert run("show", *sorted(folder.glob("*.zarr"))) == shown
    runs, slopes = (part.splitlines()[1:] for part in shown.out.split("\n\n"))
    assert [line.strip().split("  ")[0] for line in runs[:12]] == LABELS
    assert all("not finite" in line for line in runs[12:])
    # The torsion problem on the square has J = −0.01757213 for f = 1.
    finest = [pkac.load_result(store_of(folder, f="1", grid=n)) for n in (4, 8, 16)]
    errors = [result.energy + 0.01757213 for result in finest]
    slope = np.polyfit(np.log([3**2, 7**2, 15**2]), np.log(errors), 1)[0]
    assert [line.split()[:4] for line in slopes] == [["f", "=", f, "4"] for f in "12"]
    assert float(slopes[0].split()[-4]) == pytest.approx(slope, abs=0.08)


def test_the_json_object_has_each_run(folder):
    records = run("show --json", folder / "summary.zarr").json["runs"]
    assert [record["status"] for record in records[3:5]] == ["converged", "failed"]
    assert records[1]["parameters"] == {"f": "1", "grid": 2}
    assert records[1]["energy"] == pkac.load_result(folder / records[1]["store"]).energy


@pytest.mark.usefixtures("coarse")
def test_the_report_labels_and_joins_the_runs(folder, tmp_path):
    assert run("report -o", tmp_path / "a.html", folder).status == 0
    page = Page(tmp_path / "a.html")
    assert all(text in page.text for text in [*LABELS, "study: 12 runs", "1 to 225", "not finite"])


def test_a_plot_joins_the_meshes_and_join_takes_the_folder(folder):
    ax = pkac.plots.convergence(folder, Figure().add_subplot(), of="mesh_error", against="dofs")
    lines, labels = ax.get_legend_handles_labels()
    assert [label.partition(", slope")[0] for label in labels] == ["f = 1", "f = 2"]
    assert lines[0].get_xdata().tolist() == [1, 9, 49, 225]
    with pytest.raises(pkac.InputError, match="two runs have f = 1"):
        pkac.analysis.join(folder, "f")


def test_some_stores_of_a_sweep_keep_their_labels(folder):
    some = [store_of(folder, f="2", grid=grid) for grid in (4, 2)]
    assert [entry.label for entry in entries(some)] == ["f = 2, grid = 4", "f = 2, grid = 2"]


def test_only_converged_runs_on_one_domain_with_the_same_data_are_joined(tmp_path):
    def stored(name, grid, f=2, **options):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.zarr"
        problem = pkac.Problem(pkac.domain(name, grid=grid), 3, f)
        pkac.solve(problem, store=path, check=False, **options)
        return path

    others = [stored("square", 3), stored("lshape", 4, f=1), stored("lshape", 5, max_steps=1)]
    (family,) = mesh_families(entries([stored("lshape", 3), *others, stored("lshape", 2)]))
    assert family.table.columns["vertices"].tolist() == [len(lshape().mesh.points), 40]


def test_verify_checks_every_store_and_names_those_that_fail(copy):
    assert pkac.verify(copy).meshes == 8
    shutil.rmtree(store_of(copy, f="1", grid=2))
    shutil.rmtree(store_of(copy, f="2", grid=4) / "levels/0000/best_u")
    outcome = run("verify", *copy.glob("*.zarr"))
    assert (outcome.status, outcome.out.count("all holds")) == (1, 6)
    assert [line.split(": ")[2] for line in outcome.err.splitlines()] == [LABELS[1], LABELS[11]]
    with pytest.raises(pkac.VerificationError, match=f"{LABELS[1]}: .* does not exist"):
        pkac.verify(copy)
    assert "unreadable" in run("show", copy).out


def edit_summary(folder, change):
    file = folder / "summary.zarr/zarr.json"
    change(root := json.loads(file.read_text()))
    file.write_text(json.dumps(root))


def test_the_summary_of_an_earlier_release_reindexes_through_open_run(copy):
    def as_before(root):
        for node in root["consolidated_metadata"]["metadata"].values():
            node["attributes"].pop("missing_value", None)

    edit_summary(copy, as_before)
    summary = pkac.open_run(copy / "summary.zarr").to_dataset()
    wider = summary.reindex(grid=[4, 5], f=["2", "3"])
    assert (wider.status.values[0, 0], wider.status.count()) == ("converged", 1)
    assert xarray.concat([summary, wider], "study", join="outer").energy.count() == 9


def test_what_needs_one_run_says_so(copy):
    assert "name the store of one of its runs" in refused("resume", copy)
    assert "steps of one run" in refused("show --steps", copy)
    edit_summary(copy, lambda root: root["attributes"].update(format_version=99))
    assert "upgrade pkac" in refused("show", copy)
