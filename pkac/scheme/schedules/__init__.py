"""Rules for the relaxation interval ε.

The paper's are in ``rules``. The other modules go beyond it: once the energy is right, they make
u right too. Begin those with ``settling``.
"""
