"""What pkac asks of Netgen beside solving: the entry point ``netgen`` of ``pkac.meshers``."""

from pkac_ngsolve.shapes import mesh_shape

__all__ = ["mesh_shape"]
