"""Estimators of the discretisation error, marking, and refinement.

An estimator is one class with the method of ``estimator.Estimator``; ``residual`` is the paper's.
An object of it works as ``estimator=`` at once. To give it a name, add that to
``options.Estimator``, and choose it in ``parts``.

``adaptivity`` is what the loop calls. It asks one of the ``drivers`` for the estimate and for
whether to refine now, and then ``marking`` for where. All that concerns the energy. For the
error of u itself, the loop then calls ``pointwise``.
"""
