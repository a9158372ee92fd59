"""Sweeps: one case, solved for every combination of the values of some of its keys."""

from pkac.sweep.driver import run_sweep

__all__ = ["run_sweep"]
