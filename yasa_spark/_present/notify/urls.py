"""Make destinations of the URLs that a user gave. One that cannot be used does not hold up the others."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib.util import find_spec
from urllib.parse import urlsplit

from yasa_spark._core.errors import InputError
from yasa_spark._present.notify.destinations import Destination
from yasa_spark._present.notify.services import services
from yasa_spark._present.notify.webhooks import Webhook

VARIABLE = "YASA_NOTIFY_URLS"
# A comma or semicolon parts two URLs only before something like a scheme, since it also parts a URL's recipients.
_BETWEEN_URLS = re.compile(r"[,;]*\s[\s,;]*|[,;]+(?=[\w+.-]*(?::/|//))")
# What may follow a space inside a URL: a further word of a name or an address in its options.
_GOES_ON = re.compile(r"[^:/]*(?:&.*)?")


@dataclass
class Addressed:
    """The ``destinations``, and a sentence for each URL that is ``unusable``."""

    destinations: list[Destination] = field(default_factory=list)
    unusable: list[str] = field(default_factory=list)


def addressed(given: Sequence[str], secret: str | None = None, webhooks: Sequence[str] = ()) -> Addressed:
    """The Apprise URLs ``given`` and in a Databricks ``secret``, or else in the environment, and the ``webhooks``."""
    if find_spec("apprise") is None:
        raise InputError("Apprise is not installed. Run pip install '.[notify]' in the project's folder.")
    texts = [*given, *([_read_secret(secret)] if secret else [])] or [os.environ.get(VARIABLE, "")]
    found = Addressed()
    for number, url in enumerate(dict.fromkeys(url for text in texts for url in split_urls(text)), 1):
        try:
            found.destinations += services(url, f"URL {number}")
        except InputError as error:
            found.unusable.append(str(error))
    for number, url in enumerate(dict.fromkeys(map(str.strip, webhooks)), 1):
        if is_web_address(url):
            found.destinations.append(Webhook(url, f"webhook {number}"))
        else:
            found.unusable.append(f"webhook {number} is no web address: give one such as https://host/path")
    return found


def split_urls(text: str) -> list[str]:
    """Every piece of the text is a URL, if a mistyped one. Apprise's own splitting drops those or glues them on."""
    spans, start = list[list[int]](), 0
    for end, following in [*(gap.span() for gap in _BETWEEN_URLS.finditer(text)), (len(text), len(text))]:
        is_in_options = spans and "?" in text[slice(*spans[-1])] and "\n" not in text[spans[-1][1] : start]
        if start < end and is_in_options and _GOES_ON.fullmatch(text[start:end]):
            spans[-1][1] = end
        elif start < end:
            spans.append([start, end])
        start = following
    return [text[start:end] for start, end in spans]


def is_web_address(url: str) -> bool:
    try:
        parts = urlsplit(url)
        return parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0 and len(url.split()) == 1
    except ValueError:
        return False


def base_of_links(url: str, flag: str = "--link") -> str:
    """Everyone who gets a message sees it, so it must hold no password or token."""
    if not is_web_address(url) or "@" in urlsplit(url).netloc or re.search("[?#]", url):
        raise InputError(f"{flag} takes an address such as https://host/yasa, with no password, ? or #.")
    return url.strip().rstrip("/")


def _read_secret(name: str) -> str:
    scope, _, key = name.partition("/")
    if not (scope and key and "DATABRICKS_RUNTIME_VERSION" in os.environ):
        raise InputError(f"--secret takes SCOPE/KEY, and works on Databricks only. Elsewhere set {VARIABLE}.")
    from databricks.sdk.runtime import dbutils

    return str(dbutils.secrets.get(scope, key))
