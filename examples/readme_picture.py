"""Draws the README's picture: python examples/readme_picture.py docs/figures/adaptive.png"""

import sys

from matplotlib.figure import Figure

import pkac
from pkac import plots

result = pkac.solve(pkac.Problem(pkac.domain("lshape", 0.25), p=100, f=2), adapt=2e-3)
figure = Figure((10.5, 3.1), layout="compressed")
left, middle, right = figure.subplots(1, 3)
plots.solution(result, left)
plots.mesh(result, middle)
plots.bounds(result, right, against="vertices")
figure.savefig(sys.argv[1], dpi=90, bbox_inches="tight")
