"""The table of ``tests/mutate.py`` names what there is. That script runs the mutants."""

from tests.mutate import ROOT, STEERING, TARGETS, mutants


def test_each_target_has_mutants_and_tests():
    sources = [(ROOT / "pkac" / f"{module}.py").read_text(encoding="utf-8") for module in TARGETS]
    assert all(next(mutants(source), None) for source in sources)
    assert all(f"def {name}(" in "".join(sources) for name in STEERING)
    names = {name for tests in TARGETS.values() for name in tests}
    assert all((ROOT / "tests" / "theory" / f"test_{name}.py").is_file() for name in names)
