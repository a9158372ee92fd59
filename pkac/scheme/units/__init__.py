"""Working units, in which the solution has size 1, and the way to and from the user's."""
