import codecs
import pickle
import unicodedata
from math import inf
from pathlib import Path

import meshio
import numpy as np
import pytest

import pkac
from pkac.case import Case

HEAD = 'mesh = "square"\ngrid = 4\np = 10\n'


@pytest.fixture
def load(tmp_path):
    def loaded(content, **overrides):
        path = tmp_path / "case.toml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return pkac.load_case(path, **overrides)

    return loaded


def test_a_case_solves_as_python_does(load, tmp_path):
    case = load(
        HEAD + 'tol = 1e-10\noutput = "u.vtu"\nstore = "run.zarr"\n'
        'region.core = "x < 0.5"\ntag.in = "x == 0"\nf.core = [1, "y"]\n'
        'dirichlet.in = 0\ndirichlet.top = ["free", 0]\nneumann.right = [0, -0.5]'
    )
    mesh = pkac.domain("square", grid=4).with_region("core", "x < 0.5")
    problem = pkac.Problem(
        mesh, 10, {"core": [1, "y"]}, {"left": 0, "top": ["free", 0]}, {"right": [0, -0.5]}
    )
    wanted = pkac.solve(problem, tol=1e-10)
    assert case.solve().u == pytest.approx(wanted.u, abs=1e-9)
    assert meshio.read(tmp_path / "u.vtu").point_data["u"][:, :2] == pytest.approx(wanted.u)
    assert pkac.load_result(tmp_path / "run.zarr").energy == pytest.approx(wanted.energy)


def test_stopping_short_raises_unless_asked_not_to(load, tmp_path):
    case = load(HEAD + 'f = 1\nmax_steps = 1\noutput = "u.vtu"')
    with pytest.raises(pkac.StoppedShort):
        case.solve()
    assert (tmp_path / "u.vtu").exists()
    assert case.solve(check=False).status == "step_limit"


@pytest.mark.parametrize(
    ("text", "formulas"),
    [
        ("dirichlet = 2", {None: "2"}),
        ('dirichlet = "free"', {None: "free"}),
        ('dirichlet = [0, "free"]', {None: "[0, free]"}),
        ('dirichlet = ["x", "y"]', {None: "[x, y]"}),
        ('dirichlet = "left:1"', {"left": "1"}),
        ('dirichlet = ["left:1", 0]', {None: "0", "left": "1"}),
        ('dirichlet = ["left:[0, free]", "top:x"]', {"left": "[0, free]", "top": "x"}),
        ('dirichlet = {left = 1.5, 3 = "x"}', {"left": "1.5", "3": "x"}),
        ('[dirichlet]\n"a: b" = [1, 2]', {"a: b": "[1, 2]"}),
    ],
)
def test_the_forms_of_data(load, text, formulas):
    assert list(load(HEAD + text).dirichlet.items()) == list(formulas.items())


@pytest.mark.parametrize("text", ["[0.5, 1]", "[[0.5, 1]]", '"0.5,1"', '["(0.5, 1)"]', '"0.5 1"'])
def test_the_forms_of_a_point(load, text):
    assert load(HEAD + f"at = {text}").at == [[0.5, 1]]


def test_numbers_may_be_text_and_counts_may_be_floats(load):
    case = load(HEAD + 'tol = "1E-6"\nu_tol = "inf"\nmax_steps = 1e3\neps = [1e-3, inf]')
    assert case.options == {"tol": 1e-6, "u_tol": inf, "max_steps": 1000, "eps": (1e-3, inf)}


def test_overrides_replace_keys_and_add_definitions(load):
    case = load(
        HEAD + 'tol = 1e-3\ntag.a = "x == 0"\ndirichlet.a = 0',
        p=np.float64(3),
        size=0.5,
        tol=None,
        tag={"b": "x == 1"},
        dirichlet={"b": np.array([1, 2])},
    )
    assert (case.p, case.size, case.grid, case.options) == (3, 0.5, None, {"tol": 1e-3})
    assert (list(case.tag), case.dirichlet) == (["a", "b"], {"b": "[1, 2]"})
    assert pickle.loads(pickle.dumps(case)) == case


@pytest.mark.parametrize("name", ["Maße/é.VTU", "Maße\\é.VTU", "./Maße/e\u0301.VTU"])
def test_paths_start_at_the_file_however_they_are_spelled(load, tmp_path, name):
    (tmp_path / "Maße").mkdir()
    pkac.solve(pkac.Problem(pkac.domain("lshape", grid=1), 2)).write(tmp_path / "Maße/é.VTU")
    assert load(f"mesh = '{name}'\np = 2").problem().mesh.measure == 3


def test_a_tilde_is_the_home_folder(load):
    case = load(HEAD + 'output = "~/u.vtu"', store="~/run.zarr")
    assert (case.output, case.store) == (Path.home() / "u.vtu", Path.home() / "run.zarr")


def test_a_table_without_a_file_takes_paths_as_they_are():
    case = Case.of({"mesh": "part.msh", "p": 2, "store": "run.zarr"})
    assert (case.mesh, case.store) == (Path("part.msh"), Path("run.zarr"))


CLEAN = HEAD + 'f = -2  # Quelle\n[tag]\n"Öffnung" = "x == 0"\n[dirichlet]\n"Öffnung" = 0\n'


@pytest.mark.parametrize(
    "content",
    [
        codecs.BOM_UTF8 + CLEAN.encode(),
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(" = ", "\u00a0=\t").replace("-2", "−2"),
        CLEAN.replace("square", "Square"),
        unicodedata.normalize("NFD", CLEAN),
    ],
)
def test_files_as_editors_save_them(load, content):
    assert load(content) == load(CLEAN)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "case.toml: mesh is missing"),
        ('mesh = "square"', "p is missing"),
        ("mesh = 3\np = 2", "mesh: 3 is not the name of a file"),
        ('mesh = "square"\np = [2, 3]', r"p: \[2, 3\] is not a number"),
        ('mesh = "square"\np = true', "p: True is not a number"),
        ('mesh = "square"\np = ' + "9" * 400, "p: the number is too large"),
        ('mesh = "square"\n[dirichlet]\nleft = 0\np = 3', r"p is inside \[dirichlet\]"),
        (HEAD + "[dirichlet]\nleft = 0\ntol = 1e-3", r"tol is inside \[dirichlet\]"),
        (HEAD + '[region]\na = "x < 0.5"\nf = "x > 0"', r"f is inside \[region\]"),
        (HEAD + '[tag]\na = "x == 0"\nthreads = 1', r"threads is inside \[tag\]"),
        (HEAD + "max-steps = 3", "did you mean 'max_steps'"),
        (HEAD + "options = {}", "unknown key 'options'"),
        (HEAD + "[sweep]\np = [2, 3]", "pkac sweep"),
        (HEAD + "tol = 2", "tol must be"),
        (HEAD + "tol = 2020-01-01", "tol: .* is not a number"),
        (HEAD + "method = 1", "unknown method"),
        (HEAD + "backend = [1]", "backend"),
        (HEAD + "eps = 1", "eps: 1 is not a list"),
        (HEAD + "bracket = 3", "bracket must be true or false"),
        (HEAD + 'overwrite = "maybe"', "overwrite must be a valid boolean, not 'maybe'"),
        (HEAD + "f = true", "f: True is not a number"),
        (HEAD + "f = inf", "f: .*inf"),
        (HEAD + "f = []", "f: .*no components"),
        (HEAD + "f = [[1, 2]]", r"f: \[1, 2\] is not a number"),
        (HEAD + 'neumann.top = "2x"', "neumann: on 'top', .*2x"),
        (HEAD + "at = [[0, 0], [0, 0, 0]]", "at: the points differ"),
        (HEAD + 'output = "results\\new.vtu"', "output: .*single quotes"),
        (HEAD + 'output = "C:\\Users\\u.vtu"', "line 4 .*single quotes"),
        (HEAD + "f = x*y", r"line 4 .*in quotes\): f = x\*y"),
        (HEAD + "f = “x”", "straight quotes"),
        (HEAD + "f = 1,5", "decimals with a point"),
        (HEAD + "f = .5", "digit on each side"),
        (HEAD + "bracket = True", "lower case"),
        (HEAD + "f: 1", "key = value"),
        (HEAD + "[tag]\nÖffnung = 'x == 0'", "line 5 .*name in quotes"),
        (HEAD + "p = 3\n", "line 4 .*given twice"),
        (HEAD + "f = [1,", "line 4"),
        pytest.param("f = " + "[" * 5000, "nested too deeply", id="deep"),
        pytest.param("#" * 1_000_001, "larger than 1 MB", id="long"),
    ],
)
def test_errors_name_their_cause_in_one_line(load, text, cause):
    with pytest.raises(pkac.InputError, match=cause) as caught:
        load(text).problem()
    assert "\n" not in str(caught.value)
