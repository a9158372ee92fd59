"""Simplicial meshes: their arrays, tags and sources."""
