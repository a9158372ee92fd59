"""The map from the paper's algorithm box to the code leads somewhere."""

import re
from importlib import import_module
from operator import attrgetter

import pkac.scheme


def test_each_line_of_the_box_names_a_definition():
    places = re.findall(r" ([\w/]+)\.py +([\w.]+)$", pkac.scheme.__doc__, re.MULTILINE)
    assert len(places) == 8
    for file, name in places:
        module = import_module(f"pkac.scheme.{file.replace('/', '.')}")
        assert attrgetter(name)(module).__module__ == module.__name__
