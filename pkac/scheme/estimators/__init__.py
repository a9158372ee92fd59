"""Estimators of the discretisation error, marking, and refinement."""
