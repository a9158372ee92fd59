"""Runs on disk, as Zarr stores: ``writer`` records the steps, and ``reader`` gives them back."""
