"""The terms on which anything is sent: a deadline, patience with a busy server, and no redirect that drops a body."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from yasa_spark._core.errors import YasaError

DEADLINE_SECONDS = 30.0
# The pauses before asking a busy server again, unless it names its own.
PAUSES_SECONDS = (1.0, 4.0)
_BUSY = (429, 503)
# After these a client asks again by GET and without the body. 307 and 308 keep both, and are followed.
_DROPS_THE_BODY = (301, 302, 303)

Result = TypeVar("Result")


class DeliveryError(YasaError):
    """A destination did not take a message."""


class Exchange:
    """One delivery, of at most so many ``seconds``. ``status`` is that of the last HTTP answer, if there was one."""

    def __init__(self, label: str, seconds: float | None = None) -> None:
        self.label, self.seconds = label, max(seconds or 0, DEADLINE_SECONDS)
        self.status: int | None = None
        self._was_redirected = False

    def run(self, work: Callable[[], Result]) -> Result:
        """Do the ``work`` in a thread that does not keep the process alive while an endpoint dawdles."""
        outcome: Future[Result] = Future()

        def attempt() -> None:
            try:
                outcome.set_result(work())
            except Exception as error:
                outcome.set_exception(error)

        thread = threading.Thread(target=attempt, daemon=True)
        with self._watching(thread, time.monotonic() + self.seconds):
            thread.start()
            if not wait([outcome], self.seconds).done:
                raise DeliveryError(f"{self.label} timed out after {self.seconds:g} s")
        if self._was_redirected:
            raise DeliveryError(
                f"{self.label} answered with status {self.status}, a redirect that would drop the message:"
                " give the address that it leads to"
            )
        if outcome.exception():  # Its own words may quote the URL.
            raise self.failure() from None
        return outcome.result()

    def failure(self) -> DeliveryError:
        cause = f"answered with status {self.status}" if self.status else "could not be reached or timed out"
        return DeliveryError(f"{self.label} {cause}")

    @contextmanager
    def _watching(self, thread: threading.Thread, deadline: float) -> Iterator[None]:
        """Apprise's services each call Requests in their own way, so the terms are kept at its one way out."""
        from requests.adapters import HTTPAdapter

        logging.getLogger("urllib3").propagate = False
        adapter: Any = HTTPAdapter
        usual = adapter.send

        def send(own: Any, request: Any, *more: Any, **options: Any) -> Any:
            if threading.current_thread() is not thread:
                return usual(own, request, *more, **options)
            self.status = None
            response = _patiently(lambda: usual(own, request, *more, **options), deadline)
            self.status = response.status_code
            if self.status in _DROPS_THE_BODY and (request.body or request.method != "GET"):
                self._was_redirected = True
                response.headers.pop("Location", None)
            return response

        adapter.send = send
        try:
            yield
        finally:
            adapter.send = usual


def _patiently(ask: Callable[[], Any], deadline: float) -> Any:
    """A server that says that it is busy has not taken the request, so asking again repeats nothing."""
    from urllib3.exceptions import InvalidHeader
    from urllib3.util import Retry

    response = ask()
    for pause in PAUSES_SECONDS:
        with suppress(InvalidHeader):
            pause = Retry().get_retry_after(response.raw) or pause
        if response.status_code not in _BUSY or time.monotonic() + pause >= deadline:
            break
        response.close()
        time.sleep(pause)
        response = ask()
    return response
