"""The orchestrator and its parts: steps, ε schedules, bounds, estimators and marking.

Everything here is in *working units*. With L = ``log_scale``, a flux stands for e^L times itself
and u for e^(L/(p−1)) times itself, plus a constant on each piece of the mesh.
"""
