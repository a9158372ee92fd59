"""Writing a solution for ParaView."""

from pkac.output.solution import check_output, write_solution

__all__ = ["check_output", "write_solution"]
