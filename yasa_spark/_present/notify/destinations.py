"""Where news goes. A URL holds secrets, so neither it nor a library's words about it are stored or shown."""

import hashlib
import hmac
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import cache

from yasa_spark._present.notify.messages import Wording
from yasa_spark._present.notify.notices import Notice


class Destination(ABC):
    """One ``recipient`` of a URL, or the URL itself if it has only one. ``label`` says which of those given it is."""

    def __init__(self, url: str, service: str, label: str, recipient: str = "") -> None:
        self._url, self._service, self.label, self._recipient = url, service, label, recipient

    def names(self, salt: str) -> list[str]:
        """Its name in the notifications table, and then that of its whole URL, under which 0.2.0 kept all its rows."""
        digest = _digest(self._url, salt)
        whole = f"{self._service} {digest[:6].hex()}"
        own = hmac.new(digest, self._recipient.encode(errors="replace"), "sha256").hexdigest()[:8]
        return [f"{whole} {own}", whole] if self._recipient else [whole]

    @abstractmethod
    def deliver(self, notices: Sequence[Notice], wording: Wording) -> Iterator[Sequence[Notice]]:
        """Send these in order, and give each batch once it has arrived. Those that it never gives are still news."""

    @abstractmethod
    def test(self) -> None:
        """Send something that needs no action."""


@cache
def _digest(url: str, salt: str) -> bytes:
    """Salted and slow, so that a reader of the table cannot try out passwords against it."""
    return hashlib.pbkdf2_hmac("sha256", url.encode(errors="replace"), salt.encode(), 200_000)
