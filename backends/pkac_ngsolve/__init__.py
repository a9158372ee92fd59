"""The NGSolve backend."""
