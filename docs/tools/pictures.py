"""Redraws the pictures that pages save in their snippets: python docs/tools/pictures.py PAGE..."""

import re
import subprocess
import sys
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image

FIGURES = Path(__file__).resolve().parents[1] / "figures"


def redraw(page: Path) -> None:
    """Run the page's snippets in an empty folder, and keep the pictures that it shows."""
    text = page.read_text(encoding="utf-8")
    names: dict[str, object] = {}
    with TemporaryDirectory() as folder, chdir(folder):
        for kind, code in re.findall(
            r"^```(python|sh)\n(.*?)^```$", text, re.MULTILINE | re.DOTALL
        ):
            if kind == "python":
                exec(code, names)
            else:
                subprocess.run(code, shell=True, check=True)
        for picture in Path().glob("*.png"):
            if f"(figures/{picture.name})" in text:
                with Image.open(picture) as image:  # A palette makes the file a third as large.
                    small = image.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
                small.save(FIGURES / picture.name, optimize=True)


if __name__ == "__main__":
    for argument in sys.argv[1:] or sys.exit(__doc__):
        redraw(Path(argument))
