"""Put the routes together behind the token, with the static files and the refusals."""

import gzip
import logging
import mimetypes
from functools import cache

from flask import Flask, jsonify, request
from werkzeug.exceptions import BadRequest, HTTPException, InternalServerError, NotFound
from werkzeug.routing import BaseConverter
from werkzeug.wrappers import Response

from yasa_spark._core.errors import InputError
from yasa_spark._core.failures import explain
from yasa_spark._present.report.folder import ASSETS, read_asset
from yasa_spark._present.report.pages import render
from yasa_spark._present.serve import answers, api, pages
from yasa_spark._present.serve.access import HEADERS
from yasa_spark._present.serve.site import Site, site

LONGEST_BODY = 64 << 10

_log = logging.getLogger(__name__)


class _Names(BaseConverter):
    """The rest of the path, whatever characters it has."""

    regex = r"[\s\S]+"
    part_isolating = False


def create_app(own: Site) -> Flask:
    app = Flask(__name__, static_folder=None)
    app.extensions["yasa"], app.config["MAX_CONTENT_LENGTH"] = own, LONGEST_BODY
    app.url_map.converters["names"], app.url_map.merge_slashes = _Names, False
    app.before_request(own.access.admit)
    app.after_request(_guarded)
    app.register_error_handler(Exception, _refusal)
    app.add_url_rule("/login", "login", methods=["POST"])  # `admit` answers it.
    app.add_url_rule("/assets/<name>", "asset", _asset)
    for module in (pages, answers, api):
        app.register_blueprint(module.routes)
    return app


def _asset(name: str) -> Response:
    if name not in (*ASSETS, "yasa-live.js"):
        raise NotFound
    is_packed = "gzip" in request.accept_encodings
    response = Response(_bytes_of(name, is_packed), mimetype=mimetypes.guess_type(name)[0])
    response.headers.update({"Cache-Control": "private, no-cache", "Vary": "Accept-Encoding"})
    if is_packed:
        response.content_encoding = "gzip"
    response.add_etag()
    return response.make_conditional(request)


@cache
def _bytes_of(name: str, is_packed: bool) -> bytes:
    data = read_asset(name).encode()
    return gzip.compress(data, 5, mtime=0) if is_packed else data


def _guarded(response: Response) -> Response:
    response.headers.update(HEADERS)
    response.headers.setdefault("Cache-Control", "no-store")
    return response


def _refusal(error: Exception) -> Response:
    """The cause in a sentence, as JSON or as a page. The log gets no query, which may hold the token."""
    if isinstance(error, InputError):
        error = BadRequest(str(error)[:1].upper() + str(error)[1:])
    elif not isinstance(error, HTTPException):
        _log.warning(f"{request.method} {request.path!r} failed: {explain(error)}")
        error = InternalServerError(str(explain(error)))
    assert isinstance(error, HTTPException)
    response, access = error.get_response(), site().access
    if request.path.startswith("/api/"):
        response.data, response.mimetype = jsonify(error=error.description).data, "application/json"
    else:
        asks = error.code == 401
        response.data = render(
            "notice.html",
            title="Sign in" if asks else error.name,
            words=error.description,
            prefix=access.prefix,
            then=asks and access.next_page(),
            retry=request.method == "GET" and response.headers.get("Retry-After"),
        )
    if error.code == 401:
        response.headers["WWW-Authenticate"] = "Bearer"
    return response
