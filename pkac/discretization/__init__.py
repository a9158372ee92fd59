"""The energy as a sum over points: the protocol of a backend, and parts to build one from."""

from pkac.discretization.elements import Element, Nodes
from pkac.discretization.protocol import Backend, Discretization, LinearSystem
from pkac.discretization.weight import Weight
from pkac.mesh.refinement import Refinement

__all__ = ["Backend", "Discretization", "Element", "LinearSystem", "Nodes", "Refinement", "Weight"]
