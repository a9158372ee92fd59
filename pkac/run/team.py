"""Rank 0 runs the program, as if it were alone. The others do what it calls for."""

import signal
import threading
import weakref
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from typing import Any, TypeVar

from pkac.store.interrupts import SIGNALS, uninterrupted
from pkac.support.errors import PkacError
from pkac.support.ranks import Ranks

_T = TypeVar("_T")


class Team:
    """The ranks, from the beginning of a command or a public function to its end.

    A signal never cuts into a call: all ranks finish it, and rank 0 then gets the signal.
    held: what each rank keeps for later calls, under keys that are the same on all.
    """

    def __init__(self, ranks: Ranks) -> None:
        self.ranks = ranks
        self.held: dict[int, Any] = {}
        self._keys, self._is_over = count(), False
        self._dropped: list[int] = []
        self._caught: list[int] = []

    def hold(self, value: object) -> int:
        """Keep a value. All ranks call this together."""
        self.held[key := next(self._keys)] = value
        return key

    def hold_for(self, key: int, owner: object) -> None:
        """Let all ranks drop a value once rank 0 has dropped its owner."""
        weakref.finalize(owner, self._dropped.append, key)

    def call(self, function: Callable[..., _T], *arguments: object, **own: object) -> _T:
        """``function(team, *arguments)`` on all ranks. Rank 0 alone gives it the keywords."""
        if self._is_over:
            raise PkacError("the run has ended, and the other ranks no longer hold this array")
        with uninterrupted():
            dropped = [self._dropped.pop() for _ in range(len(self._dropped))]
            self.ranks.broadcast((function, arguments, dropped))
            return self._done(function, arguments, dropped, own)

    def dismiss(self, parting: object) -> None:
        """End ``follow`` on the other ranks."""
        with uninterrupted():
            self._is_over = True
            self.ranks.broadcast((None, parting, []))
            self.held.clear()

    def follow(self) -> Any:
        """Answer rank 0's calls, and return what it says at the end."""
        with self._noting_signals():
            while True:
                told: Any = self.ranks.broadcast(None)
                function, arguments, dropped = told
                if function is None:
                    return arguments
                with suppress(Exception):  # Rank 0 has an error too, and reports it.
                    self._done(function, arguments, dropped, {})

    def _done(
        self, function: Callable[..., _T], arguments: Any, dropped: list[int], own: Any
    ) -> _T:
        with self.ranks.together():
            for key in dropped:
                del self.held[key]
            value = function(self, *arguments, **own)
            caught = [self._caught.pop() for _ in range(len(self._caught))]
            signals = {each for of_rank in self.ranks.gather(caught) for each in of_rank}
        for number in signals:
            signal.raise_signal(number)
        return value

    @contextmanager
    def _noting_signals(self) -> Iterator[None]:
        with ExitStack() as stack:
            for number in SIGNALS if threading.current_thread() is threading.main_thread() else ():
                before = signal.signal(number, lambda caught, _: self._caught.append(caught))
                stack.callback(signal.signal, number, before)
            yield
