"""Servers on loopback that misbehave as real ones do."""

import json
import socket
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from aiosmtpd.controller import Controller


class _Handler(BaseHTTPRequestHandler):
    def answer(self):
        server, body = self.server, self.rfile.read(int(self.headers["Content-Length"] or 0))
        status, headers = server.answers.pop(0) if server.answers else (server.status, {})
        server.requests.append((self.command, self.path, status))
        server.ended.wait(None if status is None else server.delay)
        if status is not None:
            server.received += [json.loads(body)] if body and status == 200 else []
            self.send_response(status)
            for header in headers.items():
                self.send_header(*header)
            self.end_headers()

    do_GET = do_POST = answer

    def log_message(self, *_):
        pass


class Hook(ThreadingHTTPServer):
    """A webhook with a secret in its URL. It gives its ``answers``, and then ``status``, or nothing if that is None."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.status, self.delay, self.ended = 200, 0, threading.Event()
        self.answers, self.requests, self.received = [], [], []
        self.url = f"json://user:s3cret@127.0.0.1:{self.server_port}/s3cret"
        self.address = self.url.replace("json", "http")


@contextmanager
def serving(server):
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    try:
        yield server
    finally:
        server.ended.set()
        server.shutdown()
        server.server_close()


class PostOffice:
    """Takes mail for everyone but the ``refused``. ``delivered`` has a mailbox for each mail that it got."""

    def __init__(self):
        with socket.socket() as unused:
            unused.bind(("127.0.0.1", 0))
            port = unused.getsockname()[1]
        self.refused, self.delivered = {}, []
        self.url = f"mailto://127.0.0.1:{port}?from=yasa@plant.example"
        self._server = Controller(self, hostname="127.0.0.1", port=port, server_hostname="localhost")

    def __enter__(self):
        self._server.start()
        return self

    def __exit__(self, *_):
        self._server.stop()

    async def handle_RCPT(self, _server, _session, envelope, address, _options):
        envelope.rcpt_tos += [address] * (address not in self.refused)
        return self.refused.get(address, "250 OK")

    async def handle_DATA(self, _server, _session, envelope):
        self.delivered += envelope.rcpt_tos
        return "250 OK"
