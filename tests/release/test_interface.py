"""A program written against a release keeps working: what that offered is still there."""

from pathlib import Path

import pytest

from tests.release.interface import interface

# None stands for "all", so that a keep without a store can be refused.
SAME = {"keep='all'": "keep=None"}


@pytest.mark.parametrize(
    "pinned", sorted(Path(__file__).parent.glob("*.txt")), ids=lambda p: p.stem
)
def test_nothing_is_lost_and_nothing_more_is_required(pinned):
    today, broken = interface(), {}
    for line in pinned.read_text(encoding="utf-8").splitlines():
        subject, _, words = line.partition(":")
        then = {SAME.get(word, word) for word in words.split()}
        now = today[subject]
        if differing := now - then if subject.endswith("requires") else then - now:
            broken[subject] = differing
    assert broken == {}
