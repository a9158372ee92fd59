"""A p-Laplace solver for large p, with bounds on the energy."""
