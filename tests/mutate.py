"""Show that the properties can fail: ``python tests/mutate.py [--every N] [MODULE ...]``.

Each mutant is a copy of the project with one wrong sign, operator, comparison or constant. It is
caught if a property fails on it. Survivors are listed, and make the exit status 1.
"""

import argparse
import ast
import compileall
import copy
import os
import py_compile
import resource
import shutil
import sys
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from hypothesis import HealthCheck, Phase, settings

ROOT = Path(__file__).parents[1]
# Each module, and the files of tests/theory that must catch its mutants, the likeliest first.
TARGETS = {
    "theory/integrand": ["integrand", "fields"],
    "theory/curvature": ["fields"],
    "theory/equilibration": ["equilibration", "bracket"],
    "theory/energies": ["terms", "public"],
    "theory/powers": ["powers"],
    "theory/cones": ["cones"],
    "scheme/steps/kacanov": ["steps"],
    "scheme/steps/accelerated": ["steps"],
    "scheme/bounds/indicators": ["terms", "indicators"],
    "scheme/schedules/rules": ["schedules"],
    "scheme/bounds/certificate": ["terms", "line_search", "certificate"],
    "scheme/estimators/residual": ["terms", "estimator", "oscillation"],
    "scheme/bounds/oscillation": ["oscillation"],
    "scheme/bounds/bracket": ["terms", "units", "oscillation", "bracket"],
    "scheme/estimators/marking": ["marking"],
}
# These functions decide how much work is done, and hold no statement of the theory.
STEERING = {"allowance", "refined_within", "splittable", "_fewer"}
SWAPS = {ast.Add: ast.Sub, ast.Sub: ast.Add, ast.Mult: ast.Div, ast.Div: ast.Mult}
SWAPS |= {ast.Pow: ast.Mult, ast.USub: ast.UAdd, ast.Eq: ast.NotEq, ast.NotEq: ast.Eq}
SWAPS |= {ast.Lt: ast.GtE, ast.GtE: ast.Lt, ast.Gt: ast.LtE, ast.LtE: ast.Gt}
# Imported once, before the mutants are forked.
LIBRARIES = ["mpmath", "ngsolve", "pyamg", "scipy.sparse.csgraph", "skfem", "xarray"]
CPU_SECONDS = 120


def mutated(node):
    """A wrong version of one node of a syntax tree, if there is one."""
    wrong = copy.copy(node)
    match node:
        case ast.BinOp(op=op) | ast.AugAssign(op=op) | ast.UnaryOp(op=op) if type(op) in SWAPS:
            wrong.op = SWAPS[type(op)]()
        case ast.Compare(ops=[op]) if type(op) in SWAPS:
            wrong.ops = [SWAPS[type(op)]()]
        case ast.Constant(value=value) if type(value) in (int, float):
            wrong.value = value + 1
        case _:
            return None
    return wrong


def formulas(node):
    """The nodes below this one, but for indices, axes and annotations."""
    for field, value in ast.iter_fields(node):
        if field not in ("slice", "annotation", "returns") and getattr(node, "arg", "") != "axis":
            for child in value if isinstance(value, list) else [value]:
                if isinstance(child, ast.AST):
                    yield child
                    yield from formulas(child)


def mutants(source):
    """A description and the source of each mutant in the functions of a module."""
    tree = ast.parse(source)
    functions = [node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)]
    for function in (each for each in functions if each.name not in STEERING):
        for node in list(formulas(function)):
            if (wrong := mutated(node)) is not None:
                label = (
                    f"{node.lineno}:{node.col_offset} {ast.unparse(node)} → {ast.unparse(wrong)}"
                )
                node.__dict__, right = wrong.__dict__, node.__dict__
                yield label, ast.unparse(tree)
                node.__dict__ = right


def passes(folder, tests):
    """Whether the tests pass on the project in this folder, in a process of their own."""
    if child := os.fork():
        return os.waitpid(child, 0)[1] == 0
    status = 1
    try:
        resource.setrlimit(resource.RLIMIT_CPU, (CPU_SECONDS, CPU_SECONDS))
        os.chdir(folder)
        sys.path[:0] = [str(folder), str(folder / "backends")]
        for stream in (1, 2):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
        files = [f"tests/theory/test_{name}.py" for name in tests]
        flags = [
            "-x",
            "--failed-first",
            "--assert=plain",
            "--tb=no",
            "--hypothesis-profile=mutation",
        ]
        status = pytest.main([*flags, *files])
    finally:
        os._exit(status)


def survivors(folder, module, chosen):
    """Try the chosen slice of a module's mutants, and count those that pass the tests."""
    path, count = folder / "pkac" / f"{module}.py", 0
    source = path.read_text()
    if not passes(folder, TARGETS[module]):
        sys.exit(f"the tests of {module} fail without a mutation")
    for label, wrong in list(mutants(source))[chosen]:
        path.write_text(wrong)
        survives = passes(folder, TARGETS[module])
        print("SURVIVED" if survives else "caught  ", module, label, flush=True)
        count += survives
    path.write_text(source)
    return count


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("modules", nargs="*", metavar="MODULE", help=", ".join(TARGETS))
    parser.add_argument("--every", type=int, default=1, metavar="N", help="try each Nth mutant")
    parser.add_argument("--skip", type=int, default=0, metavar="N", help="skip the first N")
    arguments = parser.parse_args()
    if unknown := set(arguments.modules) - set(TARGETS):
        parser.error(f"unknown modules {sorted(unknown)}; choose from {', '.join(TARGETS)}")
    # The seeded profile, without the search for a smaller example.
    phases, unchecked = [Phase.explicit, Phase.generate], [HealthCheck.too_slow]
    settings.register_profile(
        "mutation", derandomize=True, deadline=None, phases=phases, suppress_health_check=unchecked
    )
    for library in LIBRARIES:
        import_module(library)
    with TemporaryDirectory() as name:
        folder, chosen = Path(name), slice(arguments.skip, None, arguments.every)
        for part in ("pkac", "backends", "tests"):
            shutil.copytree(
                ROOT / part, folder / part, ignore=shutil.ignore_patterns("__pycache__")
            )
        shutil.copy(ROOT / "pyproject.toml", folder)
        # Time stamps are too coarse to tell one mutant from the next.
        by_hash = py_compile.PycInvalidationMode.CHECKED_HASH
        compileall.compile_dir(folder, quiet=1, invalidation_mode=by_hash)
        count = sum(survivors(folder, module, chosen) for module in arguments.modules or TARGETS)
    print(f"{count} survived")
    return min(count, 1)


if __name__ == "__main__":
    sys.exit(main())
