"""The shipped conformance suite, on every installed backend."""

import pytest

pytest.register_assert_rewrite("pkac.testing")

from pkac.testing.test_operators import *  # noqa: E402, F403
from pkac.testing.test_refinement import *  # noqa: E402, F403
from pkac.testing.test_systems import *  # noqa: E402, F403
