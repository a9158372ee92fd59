"""The scikit-fem backend."""
