"""Keywords that have no effect without another.

They get a warning and no refusal, since scripts pass the same ones to runs of every kind.
"""

from collections.abc import Iterable, Mapping

from pkac.options import Options
from pkac.support.log import LOG


def idle(given: Mapping[str, object], options: Options) -> list[str]:
    """A sentence for each of the given keywords that the run will not use. None is not given."""
    is_bracketed = options.bracket or options.adapt is not None
    by_default = "gap" if is_bracketed and options.method != "kacanov" else "residual"
    is_adaptive, is_algebraic = options.schedule == "adaptive", options.schedule == "algebraic"
    needs = {
        ("keep", "overwrite"): (given.get("store") is not None, "without store"),
        ("max_vertices",): (options.refines, "without adapt or adapt_u"),
        ("theta",): (options.adapt is not None, "without adapt"),
        ("raise_factor", "lower_factor"): (is_adaptive, "without the adaptive schedule"),
        ("alpha", "beta"): (is_algebraic, "without the algebraic schedule"),
        ("rho",): ((options.estimator or by_default) != "gap", "on the gap estimator"),
    }
    return [
        f"{name} has no effect {condition}"
        for names, (is_there, condition) in needs.items()
        for name in names
        if not is_there and given.get(name) not in (None, False)
    ]


def warn_of(sentences: Iterable[str]) -> None:
    """Log each as a warning."""
    for sentence in sentences:
        LOG.warning("%s", sentence)
