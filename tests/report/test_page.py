import shutil
from base64 import b64decode
from html.parser import HTMLParser
from io import BytesIO
from xml.etree import ElementTree

import matplotlib
import pytest
from PIL import Image

import pkac
from pkac.analysis.comparison import entries
from pkac.report import overview
from tests.analysis.stores import MARKUP, store
from tests.cli.running import refused, run


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.elements, self.text = [], ""
        self.feed(path.read_text(encoding="utf-8"))
        self.images = [attrs for tag, attrs in self.elements if tag == "img"]

    def handle_starttag(self, tag, attrs):
        self.elements.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += data


@pytest.fixture
def coarse(monkeypatch):
    monkeypatch.setattr("pkac.report.pictures._DPI", 40)
    for module in ("raster", "drawing"):
        monkeypatch.setattr(f"pkac.plots.{module}.PIXELS", 96)


def test_the_page_holds_the_result_and_all_its_pictures(tmp_path):
    with matplotlib.rc_context({"text.usetex": True, "savefig.format": "pdf"}):
        outcome = run("report -o", tmp_path / "run.html", store("levels"))
    assert (outcome.status, outcome.out, outcome.err) == (0, "", "")
    page = Page(tmp_path / "run.html")
    assert f"{pkac.load_result(store('levels')).energy:.10g}" in page.text
    assert len(page.images) == 9
    for image in page.images:
        kind, content = image["src"].split(",")
        if kind == "data:image/webp;base64":
            assert Image.open(BytesIO(b64decode(content))).convert("L").getextrema()[0] < 100
        else:
            assert ElementTree.fromstring(b64decode(content)).tag.endswith("svg")
    assert not [tag for tag, attrs in page.elements if tag == "script" or "href" in attrs]
    assert [file.name for file in tmp_path.iterdir()] == ["run.html"]


@pytest.mark.usefixtures("coarse")
def test_tags_expressions_names_and_labels_stay_text(tmp_path):
    named = shutil.copytree(store("markup"), tmp_path / "<b>$a^$.zarr")
    pkac.write_report({MARKUP: named, "<i>": pkac.open_run(store("affine"))}, tmp_path / "run.html")
    page = Page(tmp_path / "run.html")
    for text in (f"0.0 on {MARKUP}", "(x<0.5) + (y>0.5)", named.name, "<i>", "1.322070819e+474"):
        assert text in page.text
    assert not {"b", "i"} & {tag for tag, _ in page.elements}
    assert all(image["src"].startswith("data:") for image in page.images)


@pytest.mark.usefixtures("coarse")
def test_a_solid_is_shown_whole_and_sliced_through_its_notch(tmp_path):
    pkac.write_report(store("solid"), tmp_path / "run.html")
    captions = [image["alt"] for image in Page(tmp_path / "run.html").images]
    assert captions[0].startswith("The body")
    assert "on fichera" in Page(tmp_path / "run.html").text
    cuts = [caption[:-1].split()[-3:] for caption in captions if "arrows" in caption]
    assert [(axis, 0 <= float(at) < 1) for axis, _, at in cuts] == [(x, True) for x in "zyx"]


def test_a_run_names_its_domain_or_file_also_after_refinement(tmp_path):
    mesh, path = pkac.domain("lshape", grid=2), tmp_path / "run.zarr"
    pkac.solve(pkac.Problem(mesh, 3, 1), store=path).write(tmp_path / "my part.vtu")
    assert ["domain", "lshape"] in map(str.split, run("show", path).out.splitlines())
    pkac.solve(
        pkac.Problem(pkac.read_mesh(tmp_path / "my part.vtu"), 3, 1), store=path, overwrite=True
    )
    assert pkac.resume(path, adapt=0.01).history.mesh_level.max() > 0
    assert overview.title(entries(path)) == "run.zarr on my part.vtu"
    assert pkac.load_result(path).mesh.labels.name == "my part.vtu"


@pytest.mark.usefixtures("coarse")
def test_the_user_chooses_the_slices(tmp_path):
    page = tmp_path / "a.html"
    assert run("report --cut y=-0.25 -o", page, store("solid")).status == 0
    captions = [image["alt"] for image in Page(page).images]
    assert {each.rpartition(", at ")[2] for each in captions if ", at " in each} == {"y = -0.25."}
    assert "meets no cell" in refused("report --cut x=3 -o", page, store("solid"))
    assert "written as" in refused("report --cut w -o", page, store("solid"))
    assert "in 2D" in refused("report --cut z -o", page, store("low"))


@pytest.mark.usefixtures("coarse")
def test_many_runs_get_only_the_overlays(tmp_path):
    kinds = ("interrupted", "one_step", "zero", "huge", "tiny", "kacanov", "last", "low")
    pkac.write_report([store(kind) for kind in kinds], tmp_path / "runs.html")
    page = Page(tmp_path / "runs.html")
    assert len(page.images) == 5
    assert all(f"{kind}.zarr" in page.text for kind in kinds)
    assert "stopped short at the step limit" in page.text


def test_bad_requests_leave_the_page_before(tmp_path):
    (page := tmp_path / "run.html").write_text("before")
    assert "does not exist" in refused("report -o", page, store("low"), tmp_path / "none.zarr")
    assert "must end in .html" in refused("report -o", tmp_path / "run.pdf", store("low"))
    assert "no folder" in refused("report -o", tmp_path / "a" / "run.html", store("low"))
    assert [file.read_text() for file in tmp_path.iterdir()] == ["before"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("domain", "grid", "p", "options"),
    [
        ("lshape", 408, 3, {"max_steps": 1}),
        ("fichera", 29, 3, {"max_steps": 1}),
        ("lshape", 4, 1000, {"max_steps": 5000, "method": "kacanov", "tol": 1e-14}),
    ],
)
def test_a_million_cells_or_5000_steps_make_a_small_page(tmp_path, domain, grid, p, options):
    problem = pkac.Problem(pkac.domain(domain, grid=grid), p, 2)
    pkac.solve(problem, store=tmp_path / "run.zarr", keep="last", check=False, **options)
    pkac.write_report(tmp_path / "run.zarr", tmp_path / "run.html")
    assert (tmp_path / "run.html").stat().st_size < 2e6
