"""Serve live pages on the fleet, where alarms can be looked into and answered."""

import logging
import os
import re
import secrets
import signal
import socket
from argparse import ArgumentParser, Namespace
from importlib.util import find_spec

from yasa_spark._cli import options
from yasa_spark._core.errors import InputError
from yasa_spark._core.settings.checks import require
from yasa_spark._core.times import parse_duration

_VARIABLE, _SHORT_TOKEN = "YASA_TOKEN", 16

_log = logging.getLogger(__name__)


def add_arguments(parser: ArgumentParser) -> None:
    options.add_output(parser)
    parser.add_argument("--host", default="127.0.0.1", metavar="H", help="where to listen (default: %(default)s)")
    parser.add_argument("--port", type=int, default=8750, metavar="N", help="0 takes a free one (default: %(default)s)")
    parser.add_argument("--public-url", metavar="URL", help="the address at which a proxy serves the pages")
    parser.add_argument("--user-header", metavar="NAME", help="the header in which that proxy names its user")
    options.add_overdue_after(parser)


def run(args: Namespace) -> int:
    if not all(map(find_spec, ("flask", "waitress"))):
        raise InputError("Flask or Waitress is not installed. Run pip install '.[serve]' in the project's folder.")
    from yasa_spark._present.notify.urls import base_of_links
    from yasa_spark._present.serve.access import Access, is_loopback

    overdue_after = parse_duration(args.overdue_after, "--overdue-after") if args.overdue_after else None
    is_header = args.user_header is None or re.fullmatch("[A-Za-z0-9-]+", args.user_header) is not None
    require(is_header, "--user-header", args.user_header, "a name of letters, digits and hyphens")
    public_url, given = args.public_url and base_of_links(args.public_url, "--public-url"), _given_token()
    access = Access(given or secrets.token_urlsafe(24), args.host, public_url, args.user_header)
    if not (is_loopback(args.host) or public_url):
        _log.warning("other machines can reach this server, and the token travels unencrypted. See docs/serve.md.")
    with _listener(args.host, args.port) as listener, options.open_store(args) as store:
        from yasa_spark._present.serve.output import LiveOutput
        from yasa_spark._present.serve.server import web_server

        _log.info("Reading the fleet")
        with web_server(LiveOutput(store, overdue_after), listener, access) as server:
            link = f"{public_url or _address_of(listener)}/"
            print(f"Open {link} and give the token of {_VARIABLE}." if given else f"Open {link}?token={access.token}")
            print("Press Ctrl-C to stop.", flush=True)
            for stop in (signal.SIGINT, signal.SIGTERM):
                signal.signal(stop, signal.default_int_handler)
            server.run()  # It returns when it is interrupted.
    return 0


def _given_token() -> str | None:
    token = os.environ.get(_VARIABLE, "").strip()
    if not (token.isascii() and token.isprintable()):
        raise InputError(f"{_VARIABLE} has characters that a header cannot carry. Use ASCII letters and digits.")
    if 0 < len(token) < _SHORT_TOKEN:
        _log.warning(f"{_VARIABLE} is short enough to be guessed. Give it {_SHORT_TOKEN} random characters or more.")
    return token or None


def _listener(host: str, port: int) -> socket.socket:
    """Taken before Spark starts, so that a port in use is refused at once."""
    require(0 <= port <= 65535, "--port", port, "between 0 and 65535")
    require(bool(host.strip()), "--host", host, "an address or a name of this machine")
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, ValueError) as error:
        cause = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise InputError(f"cannot listen on {host}, port {port}: {cause}. Choose another --host or --port.") from None


def _address_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = socket.gethostname() if host in ("0.0.0.0", "::") else host
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
