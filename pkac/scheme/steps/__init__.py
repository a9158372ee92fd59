"""The step from one iterate to the next, and the first iterate.

A ``Method`` is the formula of a step: ``kacanov`` is the paper's, ``accelerated`` the default, and
``conic`` that for p = 1 and p = ∞. An ``Iteration`` joins a method with one of the ``starts`` and
an ``accuracy``. It is what the loop calls, and adds the indicators and the bounds to each iterate.
"""
