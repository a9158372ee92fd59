"""A problem: a mesh, an exponent, and data in the forms that users give it."""
