"""Running each contender in a new process, one at a time, under a time limit."""

import multiprocessing
import resource
import sys
from dataclasses import replace
from math import inf
from multiprocessing.connection import Connection
from time import perf_counter
from typing import cast

from studies.benchmark.cases import Case
from studies.benchmark.contenders import CONTENDERS, Report

# Nobody is cut off sooner, in seconds.
_GRACE = 6.0


def race(case: Case) -> dict[str, Report]:
    """The last report of each of the case's contenders."""
    first, *others = case.contenders
    reports = {first: run(case, first)}
    limit = max(case.patience * reports[first].seconds, _GRACE)
    return reports | {name: run(case, name, limit) for name in others}


def run(case: Case, contender: str, limit: float = inf) -> Report:
    """A contender's last report within the limit."""
    context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_work, args=(case, contender, sender))
    process.start()
    sender.close()
    report = Report()
    try:
        report = cast(Report, receiver.recv())
        end = perf_counter() + limit
        while report.status == "cut off":
            left = end - perf_counter()
            if left <= 0 or not receiver.poll(None if left == inf else left):
                return replace(report, seconds=limit)
            report = cast(Report, receiver.recv())
    except EOFError:
        return replace(report, status="crashed")
    finally:
        process.kill()
        process.join()
        receiver.close()
    return report


def _work(case: Case, contender: str, sender: Connection) -> None:
    unit = 1 if sys.platform == "darwin" else 1024
    for report in CONTENDERS[contender](case):
        sender.send(replace(report, peak=unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss))
