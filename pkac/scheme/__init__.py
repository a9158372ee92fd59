"""The relaxed Kačanov scheme. Begin with ``loop``, which follows the paper's algorithm box.

loop         the algorithm
parts        the choices that the options make, each as one object; ``own`` takes a user's
steps/       u and σ from one linear solve, and the first iterate
schedules/   the rules for ε; the last one lets u settle
estimators/  the indicator of the mesh, marking and refinement
bounds/      energies: the bounds, and the indicators of ε and of the iteration
discrete/    the problem on one space, an iterate of it, and the side that is relaxed
units/       the logarithmic scales that keep all of it within the range of doubles
"""
