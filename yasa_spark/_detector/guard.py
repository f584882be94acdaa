"""Keep a failure to the part of the replay in which it happened.

A stage does its work inside `Guard.watching`, and saves the guard with its checkpoint, so that a failure stays known
until a replay from before it succeeds. Code that only describes calls `describe`, at any depth below the stage.
"""

import logging
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import TypeVar

from yasa_spark._core.errors import YasaError
from yasa_spark._core.parts import Failure

Result = TypeVar("Result")

# These are the run's trouble, and no machine's.
_ENDS_THE_RUN = (YasaError, MemoryError, ImportError, OSError)

_log = logging.getLogger(__name__)
_watching: ContextVar[tuple["Guard", int] | None] = ContextVar("watching", default=None)


@dataclass
class Guard:
    """The first failure of each part, in one stage of one machine or sensor."""

    failures: list[Failure] = field(default_factory=list)

    def failure_of(self, part: str) -> Failure | None:
        return next((failure for failure in self.failures if failure.part == part), None)

    @contextmanager
    def watching(self, part: str, since: int) -> Iterator[None]:
        """Note an exception of the body as a failure of ``part``. The body works on the readings from ``since`` on.

        The body must not yield, or another stage's work would be taken for its own.
        """
        token = _watching.set((self, since))
        try:
            yield
        except _ENDS_THE_RUN:
            raise
        except Exception as error:
            if self.failure_of(part) is None:
                _log.exception("The part %r of a replay failed.", part)
                summary = " ".join(f"{type(error).__name__}: {error}".split())
                self.failures.append(Failure(part, since, f"{summary}\n{traceback.format_exc()}"))
        finally:
            _watching.reset(token)


def describe(part: str, work: Callable[[], Result], otherwise: Result, keeps_state: bool = True) -> Result:
    """The result of ``work``, or ``otherwise`` if it fails. Outside a stage nobody would report that, so it raises.

    A part that ``keeps_state`` may have been left half changed, so it is not run again once it has failed.
    """
    if (watched := _watching.get()) is None:
        return work()
    guard, since = watched
    if not (keeps_state and guard.failure_of(part)):
        with guard.watching(part, since):
            return work()
    return otherwise
