"""The snippets of each page run, from top to bottom, in an empty folder.

python   runs, and sees the names of the blocks above it. If a print is followed by a comment of
         numbers alone, it must print them, to the last digit shown.
toml     is saved, if its first line is a comment with its file name
sh       each line that begins with pkac must succeed; one that names a file of the reader's own
         must have valid flags
console  the same for its first line, whose output must have the long numbers that the page shows

A block below the comment <!-- not run: REASON --> is left out.
"""

import re
import shlex
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

from docs.tools import commands
from tests.cli.running import run

ROOT = Path(__file__).parents[2]
BLOCK = re.compile(r"^(<!-- not run: .+ -->\n)?```(\w+)\n([\s\S]*?)^```$", re.MULTILINE)
# The tests of the examples run these.
EXAMPLES = {path.read_text(encoding="utf-8") for path in (ROOT / "examples").glob("*.*")}
# The other pages are slow.
QUICK = {"data", "expressions", "method", "own-parts", "theory", "xarray"}


def snippets(page):
    blocks = BLOCK.findall(page.read_text(encoding="utf-8"))
    return [(kind, text) for skipped, kind, text in blocks if not skipped and text not in EXAMPLES]


def output_of(line):
    _, _, source, *_ = words = shlex.split(line, comments=True)
    outcome = run("", *words[1:])
    if Path(source).suffix not in ("", ".toml", ".zarr") and not Path(source).exists():
        assert Path(source).name in outcome.err
        assert "--help" not in outcome.err
    else:
        assert outcome.status == 0, f"{line}\n{outcome.err}"
    return outcome.out


def assert_prints(printed, shown, decimals=1):
    """Each number shown with so many decimals was printed, to its last digit or the fifth."""
    numbers = [float(each) for each in re.findall(r"-?\d+\.\d+(?:e[-+]\d+)?", printed)]
    for number in re.finditer(rf"-?\d+\.(\d{{{decimals},}})", shown):
        assert pytest.approx(float(number[0]), abs=max(0.1 ** len(number[1]), 1e-5)) in numbers


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.stem, marks=() if page.stem in QUICK else pytest.mark.slow)
        for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))
        if snippets(page)
    ],
)
def test_the_snippets_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = {}
    for kind, text in snippets(page):
        first, _, rest = text.partition("\n")
        if kind == "python":
            exec(compile(text, f"{page.name}: {first}", "exec"), names)
            shown = re.findall(r"print\(.*  # ([-\d.,()\[\] ]+)$", text, re.MULTILINE)
            assert_prints(capsys.readouterr().out, " ".join(shown))
        elif kind == "toml" and re.fullmatch(r"# \S+\.toml", first):
            Path(first[2:]).write_text(text, encoding="utf-8")
        elif kind == "sh":
            for line in re.findall(r"^pkac .*", text.replace("\\\n", ""), re.MULTILINE):
                for each in line.split(" && "):
                    output_of(each)
        elif kind == "console":
            assert_prints(output_of(first[2:]), rest, decimals=6)
    plt.close("all")


def test_the_page_of_options_is_the_help_of_the_commands():
    """If it is not, run docs/tools/commands.py."""
    assert commands.PAGE.read_text(encoding="utf-8") == commands.page()
