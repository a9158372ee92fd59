"""The relaxed Kačanov scheme. ``loop.algorithm`` is the paper's algorithm box, whose lines are:

Initialize ε = [1, 1], σ = 0             steps/starts.py        Start.cold
While the accuracy is not achieved       stopping.py            Stopping
Calculate uₙ and σₙ                      steps/kacanov.py       Kacanov.step
Calculate η²_ε₊, η²_ε₋ and η²_Kač        bounds/indicators.py   Indicators.of
Calculate η²_h                           estimators/residual.py Residual.estimate
Which indicator is the largest           schedules/rules.py     Adaptive.choose
Multiply ε₊ by 1.25, or ε₋ by 0.8        schedules/rules.py     Adaptive.after
Refine the mesh with Dörfler marking     estimators/marking.py  doerfler

Those are the parts of ``method="kacanov"``. The default has others in some of their places.
Each module or folder below imports only from those after it; the last two also from each other.

loop         the algorithm
parts        the choices that the options make, each as one object
own          a user's parts, behind checks
recording    a state as a ``Step``, in the user's units
stopping     when a run ends
estimators/  the indicator of the mesh, marking and refinement. A new estimator goes here.
schedules/   the rules for ε; the last one lets u settle
steps/       u and σ from one linear solve, and the first iterate
checkpoint   a state as plain arrays, for ``resume``
state        what one pass of the loop hands to the next
limits       the options that some problems refuse
bounds/      energies: the bounds, and the indicators of ε and of the iteration
discrete/    the problem on one space, an iterate of it, and the side that is relaxed
units/       the logarithmic scales that keep all of it within the range of doubles
"""
