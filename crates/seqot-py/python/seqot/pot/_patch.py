"""seqot under an installed POT."""

import functools
import importlib
import inspect
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from ._exact import emd, emd2
from ._refusals import standing_in, warn
from ._sinkhorn import sinkhorn, sinkhorn2
from ._solve import solve, solve_sample
from ._unbalanced import sinkhorn_unbalanced, sinkhorn_unbalanced2

Solver = Callable[..., Any]

_OURS: list[Solver] = [emd, emd2, sinkhorn, sinkhorn2, sinkhorn_unbalanced, sinkhorn_unbalanced2, solve, solve_sample]


def _agree(ours: Solver, theirs: Solver) -> bool:
    """Whether the parameters that both have by position are the same. Another release of POT may have more or fewer."""
    pairs = zip(
        inspect.signature(ours).parameters.values(), inspect.signature(theirs).parameters.values(), strict=False
    )
    named = [pair for pair in pairs if all(parameter.kind is not parameter.VAR_KEYWORD for parameter in pair)]
    return all(one.name == other.name and one.default == other.default for one, other in named)


def _rebind(replacements: dict[int, Solver]) -> None:
    """Replaces functions, by their identity, under every name that a module of POT has for them."""
    for name, module in list(sys.modules.items()):
        if name == "ot" or name.startswith("ot."):
            names = getattr(module, "__dict__", {})
            names.update({key: replacements[id(value)] for key, value in names.items() if id(value) in replacements})


class _Patch:
    """It is in place while anyone holds it, so uses may nest, or overlap on several threads."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._holders = 0
        self._stand_ins: dict[Solver, Solver | None] = {}
        """For each function of POT that has been seen."""

    def hold(self) -> None:
        try:
            pot = importlib.import_module("ot")
        except ModuleNotFoundError as missing:
            missing.add_note("seqot.pot can patch only an installed POT; without one, use `import seqot.pot as ot`")
            raise
        with self._lock:
            if self._holders == 0:
                for ours in _OURS:
                    theirs = getattr(pot, ours.__name__, None)
                    if theirs is not None and theirs not in self._stand_ins:
                        self._stand_ins[theirs] = self._stand_in(ours, theirs)
                _rebind({id(theirs): stand_in for theirs, stand_in in self._stand_ins.items() if stand_in})
            self._holders += 1

    def release(self) -> None:
        with self._lock:
            self._holders -= 1
            if self._holders == 0:
                _rebind({id(stand_in): theirs for theirs, stand_in in self._stand_ins.items() if stand_in})

    def _stand_in(self, ours: Solver, theirs: Solver) -> Solver | None:
        if not _agree(ours, theirs):
            warn(f"ot.{ours.__name__} has other parameters in this release of POT, and is left as it is")
            return None

        @functools.wraps(theirs)
        def stand_in(*args: object, **options: object) -> object:
            # Another module may have bound this, and kept it after the patch ended.
            if self._holders:
                token = standing_in.set(True)
                try:
                    return ours(*args, **options)
                except (TypeError, ValueError):
                    # Besides its options, POT decides what bad input gets: a program may rely on that.
                    pass
                finally:
                    standing_in.reset(token)
            return theirs(*args, **options)

        return stand_in


_PATCH = _Patch()


@contextmanager
def patched() -> Iterator[None]:
    """Within this block, POT's solvers are those of `seqot.pot`, also where POT's own modules call them.

    A call that seqot would refuse goes on to POT. The patch holds for all threads.
    """
    _PATCH.hold()
    try:
        yield
    finally:
        _PATCH.release()


def install() -> None:
    """As `patched`, for the rest of the program. Call it before importing a module that says `from ot import emd`."""
    _PATCH.hold()
