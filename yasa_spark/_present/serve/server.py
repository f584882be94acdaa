"""Listen with Waitress, and keep the output's pages ready."""

import logging
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from waitress import create_server

from yasa_spark._present.serve.access import Access
from yasa_spark._present.serve.app import LONGEST_BODY, create_app
from yasa_spark._present.serve.details import Details
from yasa_spark._present.serve.output import LiveOutput
from yasa_spark._present.serve.site import Site

# A reader whose charts are loading holds a thread.
_THREADS, _LONGEST_HEAD, _WATCH_SECONDS = 48, 32 << 10, 2.0


@contextmanager
def web_server(output: LiveOutput, listener: socket.socket, access: Access) -> Iterator[Any]:
    """Waitress's server, which answers once its ``run`` is called."""
    site, stopped = Site(output, Details(output), access), threading.Event()
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    server = create_server(
        create_app(site),
        sockets=[listener],
        threads=_THREADS,
        url_prefix=access.prefix,
        ident=None,
        max_request_header_size=_LONGEST_HEAD,
        # Beyond this Waitress hangs up, and a client that is still sending may never see why. Short of it Flask
        # refuses.
        max_request_body_size=256 * LONGEST_BODY,
    )
    watcher = threading.Thread(target=_keep_ready, args=(site, stopped), daemon=True)
    watcher.start()
    try:
        yield server
    finally:
        stopped.set()
        site.details.close()
        server.close()
        output.finish_reading()


def _keep_ready(site: Site, stopped: threading.Event) -> None:
    """Start Spark's Python workers with a first page. Then read each run of a local output before anyone asks."""
    with suppress(Exception):  # The first reader meets the same failure, and is told of it.
        fleet = site.output.fleet()
        site.details.of_machine(fleet.results, next(iter(fleet.machines.values())))
    while site.output.is_local and not stopped.wait(_WATCH_SECONDS):
        site.output.fleet()
