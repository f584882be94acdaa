"""Mail, Teams, Slack and the other services of Apprise."""

import copy
import logging
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

from yasa_spark._core.errors import InputError
from yasa_spark._present.notify.destinations import Destination
from yasa_spark._present.notify.messages import Message, Wording, pages
from yasa_spark._present.notify.notices import Notice
from yasa_spark._present.notify.transport import DeliveryError, Exchange

# A service without titles gets the title in its body, with so many characters of markup round it.
_TITLE_MARKUP = 20
_MAIL_REPLY = re.compile(r"\(([45]\d\d), b['\"]")


class Service(Destination):
    """``plugin`` is Apprise's object for the URL, narrowed to one recipient."""

    def __init__(self, url: str, plugin: Any, label: str, recipient: str = "") -> None:
        super().__init__(url, str(plugin.service_name), label, recipient)
        self._plugin = plugin

    def deliver(self, notices: Sequence[Notice], wording: Wording) -> Iterator[Sequence[Notice]]:
        yield [notice for notice in notices if not notice.is_told]
        for message, its_notices in pages([notice for notice in notices if notice.is_told], wording, self.fits):
            self.send(message)
            yield its_notices

    def test(self) -> None:
        self.send(Message("yasa: Test", "Alarms will arrive here."))

    def fits(self, message: Message) -> bool:
        """Whether the service takes all of it, once it is escaped for the service's markup."""
        from apprise import NotifyFormat
        from apprise.conversion import convert_between

        plugin, form = self._plugin, self._plugin.resolve_format(NotifyFormat.TEXT)
        body = plugin.dialect_convert(convert_between(NotifyFormat.TEXT, form, message.body), form)
        if plugin.title_maxlen <= 0 or plugin.overflow_amalgamate_title:
            body = f"{message.title}{' ' * _TITLE_MARKUP}\n{body}"
        return bool(len(body) <= plugin.body_maxlen and not 0 < plugin.body_max_line_count <= body.count("\n"))

    def send(self, message: Message) -> None:
        import apprise

        plugin = self._plugin
        exchange, client = Exchange(self.label, plugin.socket_read_timeout), apprise.Apprise(plugin, plugin.asset)
        with _apprise_log() as said:
            if exchange.run(partial(client.notify, message.body, message.title, message.tone, body_format="text")):
                return
        if reply := _MAIL_REPLY.search(" ".join(said)):
            raise DeliveryError(f"{self.label} was refused by the mail server, with code {reply[1]}")
        raise exchange.failure()


def services(url: str, label: str) -> list[Service]:
    """One for each recipient, so that one who is refused makes nobody else get the message again."""
    import apprise

    logging.getLogger("apprise").propagate = False
    # Without a pool of threads, which would keep the process alive for as long as an endpoint dawdles.
    client = apprise.Apprise(asset=apprise.AppriseAsset(app_id="yasa", async_mode=False, service_timeout=0))
    if not client.add(url) or len(client) != 1:
        raise InputError(
            f"{label} is not one that Apprise can use: write it as Apprise's documentation shows, such as"
            " json://host:8000/path for a webhook or mailtos://user:password@example.com for mail"
        )
    plugin, label = client[0], f"{label} ({client[0].service_name})"
    plugin.optional = False  # An optional service reports success when it has failed.
    for key, timeout in (("cto", "socket_connect_timeout"), ("rto", "socket_read_timeout")):
        if not re.search(f"[?&;]{key}=", url):
            setattr(plugin, timeout, Exchange(label).seconds)
    each = _mailboxes(plugin) or _targets(plugin)
    if len(each) < 2:
        return [Service(url, plugin, label)]
    return [Service(url, own, f"{label}, {shown}", recipient) for recipient, shown, own in each]


def _mailboxes(plugin: Any) -> list[tuple[str, str, Any]]:
    from apprise.plugins.email import NotifyEmail

    if not isinstance(plugin, NotifyEmail):
        return []
    targets = {address: (False, address) for address in sorted(plugin.cc | plugin.bcc)}
    targets |= {address: (name, address) for name, address in plugin.targets}
    return [
        (address, f"mailbox {address}", _narrowed(plugin, targets=[target], cc=set(), bcc=set()))
        for address, target in targets.items()
    ]


def _targets(plugin: Any) -> list[tuple[str, str, Any]]:
    """A target may be a secret, so it is shown by its place. A service with other recipients too is left whole."""
    for key in ("targets", "channels"):
        if isinstance(targets := vars(plugin).get(key), list):
            copies = [_narrowed(plugin, **{key: [target]}) for target in targets]
            if all(len(own) == 1 + own.retry for own in copies):
                return [(repr(targets[place]), f"recipient {place + 1}", own) for place, own in enumerate(copies)]
    return []


def _narrowed(plugin: Any, **recipients: Any) -> Any:
    own = copy.copy(plugin)
    vars(own).update(recipients)
    return own


@contextmanager
def _apprise_log() -> Iterator[list[str]]:
    """Only its most detailed log has a mail server's reply."""
    said, log = list[str](), logging.getLogger("apprise")

    class Collector(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            said.append(record.getMessage())

    handler, level = Collector(), log.level
    log.addHandler(handler)
    log.setLevel(logging.DEBUG)
    try:
        yield said
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
