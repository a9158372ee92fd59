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
    needs = {
        ("keep", "overwrite"): ("store", given.get("store") is not None),
        ("max_vertices", "theta"): ("adapt", options.adapt is not None),
        ("raise_factor", "lower_factor"): ("the adaptive schedule", options.schedule == "adaptive"),
        ("alpha", "beta"): ("the algebraic schedule", options.schedule == "algebraic"),
        ("rho",): ("the residual estimator", (options.estimator or by_default) != "gap"),
    }
    return [
        f"{name} has no effect without {other}"
        for names, (other, is_there) in needs.items()
        for name in names
        if not is_there and given.get(name) not in (None, False)
    ]


def warn_of(sentences: Iterable[str]) -> None:
    """Log each as a warning."""
    for sentence in sentences:
        LOG.warning("%s", sentence)
