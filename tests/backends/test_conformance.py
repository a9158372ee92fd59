"""The shipped conformance suite, on every installed backend."""

from pkac.testing.test_operators import *  # noqa: F403
from pkac.testing.test_refinement import *  # noqa: F403
from pkac.testing.test_solver import *  # noqa: F403
from pkac.testing.test_systems import *  # noqa: F403
