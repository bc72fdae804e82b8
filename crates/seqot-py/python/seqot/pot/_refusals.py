"""What seqot leaves to POT, or refuses where there is no POT to leave it to."""

import sys
import warnings
from collections.abc import Collection
from contextvars import ContextVar

standing_in = ContextVar("standing_in", default=False)
"""Whether the call came through the patch, so that POT takes it if it is refused."""


class UnsupportedError(NotImplementedError, ValueError):
    """POT can do this, and seqot cannot."""


class MismatchError(AssertionError, ValueError):
    """The masses do not fit the costs or each other. POT asserts that they do."""


def refuse(**is_given: object) -> None:
    """Refuses the first option that is true here."""
    for name, given in is_given.items():
        if given:
            raise UnsupportedError(f"seqot.pot cannot honour the option {name!r} in this call")


def choice(name: str, given: object, among: Collection[str]) -> str:
    """`given` in lower case, as POT reads it."""
    if not isinstance(given, str) or given.lower() not in among:
        raise UnsupportedError(f"seqot.pot cannot honour {name}={given!r}; it takes {', '.join(among)}")
    return given.lower()


def prefer_pot(reason: str) -> None:
    """Leaves the call to POT if that is there, though seqot has an answer."""
    if standing_in.get():
        raise UnsupportedError(reason)


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warns at the first caller outside this package."""
    level = 1
    while sys._getframe(level).f_globals.get("__package__") == __package__:
        level += 1
    warnings.warn(message, category, stacklevel=level + 1)
