"""Who may ask: the token, the names that the server goes by, and posts from its own pages alone."""

import hashlib
import hmac
import ipaddress
import socket
from dataclasses import dataclass
from urllib.parse import quote, urlencode, urlsplit

from flask import redirect, request
from werkzeug.exceptions import BadRequest, Forbidden, Unauthorized
from werkzeug.wrappers import Response

_COOKIE_SECONDS = 30 * 86400
HEADERS = {
    # Plotly writes styles inline, and draws a heat map as an image in a data URL.
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline';"
    " img-src data:; connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    # With no-referrer, a browser would send the Origin of our own forms as null.
    "Referrer-Policy": "same-origin",
}


@dataclass(frozen=True)
class Access:
    """The server listens on ``host``. A proxy serves it at ``public_url``, and names the reader in ``user_header``."""

    token: str
    host: str = "127.0.0.1"
    public_url: str | None = None
    user_header: str | None = None

    @property
    def prefix(self) -> str:
        return urlsplit(self.public_url or "").path

    @property
    def form_key(self) -> str:
        """Only our own pages know it."""
        return self._derived("form")

    def admit(self) -> Response | None:
        """Refuse the request, or answer it with the cookie, or else let it through."""
        if not self._is_our_name(request.headers.get("Host", "")):
            raise BadRequest("This server does not go by that name. Start it with --public-url to give it another.")
        is_post = request.method not in ("GET", "HEAD")
        if is_post and self._is_cross_site():
            raise Forbidden("A post from another site is refused. Open the page on this server, and answer there.")
        if request.endpoint == "login":
            return self._let_in(request.form.get("token", "").strip(), self.next_page())
        if "token" in request.args and not is_post:
            return self._let_in(request.args["token"], self.next_page())
        has_bearer = _is_same(_bearer(), self.token)
        if not (has_bearer or _is_same(request.cookies.get(self._cookie_name, ""), self._derived("cookie"))):
            raise Unauthorized("This server needs its token. It was printed at the start, or is set in YASA_TOKEN.")
        if is_post and not self._is_meant(has_bearer):
            raise Forbidden("The post did not come from this server's page. Load the page again, and answer there.")
        return None

    def next_page(self) -> str:
        """Where to go once the token is known: always a page of this server, and without the token."""
        if request.endpoint == "login":
            wanted = request.form.get("next", "")
        else:
            query = urlencode([pair for pair in request.args.items(multi=True) if pair[0] != "token"], safe=":")
            wanted = raw_path() + f"?{query}" * bool(query)
        wanted = quote(wanted, safe="/?&=%:+")
        return wanted if wanted.startswith(f"{self.prefix}/") and not wanted.startswith("//") else f"{self.prefix}/"

    def user(self) -> str | None:
        if self.user_header is None:
            return None
        # WSGI hands a header's bytes over as Latin-1.
        return request.headers.get(self.user_header, "").encode("latin-1").decode(errors="replace").strip() or None

    def _let_in(self, token: str, page: str) -> Response:
        if not _is_same(token, self.token):
            raise Unauthorized("That is not the token. Without YASA_TOKEN, the server makes a new one at each start.")
        response = redirect(page, 303)
        # Under Strict, a browser would leave the cookie out when a message's link is followed.
        response.set_cookie(
            self._cookie_name,
            self._derived("cookie"),
            _COOKIE_SECONDS,
            path=self.prefix or "/",
            secure=urlsplit(self.public_url or "").scheme == "https",
            httponly=True,
            samesite="Lax",
        )
        return response

    def _is_our_name(self, host: str) -> bool:
        """Another site can point a name of its own at this address, but cannot take a number or one of our names."""
        try:
            name = urlsplit(f"//{host}").hostname or ""
        except ValueError:
            return False
        if is_loopback(name) or name in (self.host.lower(), urlsplit(self.public_url or "").hostname):
            return True
        return not is_loopback(self.host) and (_address(name) is not None or name == socket.gethostname().lower())

    def _is_cross_site(self) -> bool:
        origin, public = request.headers.get("Origin"), urlsplit((self.public_url or "").lower())
        ours = {f"{scheme}://{request.headers['Host'].lower()}" for scheme in ("http", "https")}
        is_foreign = origin is not None and origin.lower() not in (*ours, f"{public.scheme}://{public.netloc}")
        return is_foreign or request.headers.get("Sec-Fetch-Site") in ("cross-site", "same-site")

    def _is_meant(self, has_bearer: bool) -> bool:
        """No page of another site can send JSON here, or know the key.

        A proxy adds the token to a browser's posts too.
        """
        if request.blueprint == "api":
            return request.is_json or (has_bearer and "Origin" not in request.headers)
        return _is_same(request.form.get("form_key", ""), self.form_key)

    @property
    def _cookie_name(self) -> str:
        """Cookies do not tell ports apart, so each token has its own."""
        return f"yasa-{self._derived('name')[:8]}"

    def _derived(self, purpose: str) -> str:
        return hmac.new(self.token.encode(errors="replace"), purpose.encode(), hashlib.sha256).hexdigest()


def raw_path() -> str:
    """The path as it was sent, in which the slash of a tag's name is still %2F."""
    sent = request.environ.get("REQUEST_URI", "").partition("?")[0]
    return quote(sent.encode("latin-1"), safe="/%") if sent.startswith("/") else quote(request.root_path + request.path)


def is_loopback(name: str) -> bool:
    address = _address(name)
    return name == "localhost" if address is None else address.is_loopback


def _address(name: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(name)
    except ValueError:
        return None


def _bearer() -> str:
    scheme, _, token = request.headers.get("Authorization", "").partition(" ")
    return token.strip() if scheme.lower() == "bearer" else ""


def _is_same(given: str, known: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), known.encode(errors="replace"))
