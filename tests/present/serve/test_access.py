"""The token, the server's names and cross-site posts. No request here gets as far as an output."""

import socket

import pytest

from yasa_spark._cli.main import run_command
from yasa_spark._present.serve.access import Access
from yasa_spark._present.serve.app import create_app
from yasa_spark._present.serve.site import Site

TOKEN, STYLE, FEEDBACK = "a-token-of-some-length", "/assets/yasa-report.css", "/api/alarms/a1/feedback"
BEARER = {"Authorization": f"Bearer {TOKEN}"}


def client_of(**options):
    return create_app(Site(None, None, Access(TOKEN, **options))).test_client()


@pytest.fixture
def client():
    return client_of()


@pytest.fixture
def signed_in(client):
    client.get(f"/?token={TOKEN}")
    return client


@pytest.mark.parametrize("headers", [{}, {"Authorization": "Bearer é"}, {"Authorization": f"Basic {TOKEN}"}])
def test_every_route_needs_the_token(client, headers):
    rules = list(client.application.url_map.iter_rules())
    assert len(rules) >= 10
    for rule in rules:
        path = rule.build(dict.fromkeys(rule.arguments, "x"))[1]
        for method in rule.methods:
            assert client.open(path, method=method, headers=headers).status_code == 401
    assert client.get("/nothing").status_code == client.get("/?token=wrong").status_code == 401
    assert "token" in client.get("/api/alarms").json["error"]


def test_the_link_becomes_a_cookie_that_does_not_hold_the_token(client):
    response = client.get(f"/sensors/P/M/a%2Fb?from=2025-01-01&token={TOKEN}")
    assert (response.status_code, response.location) == (303, "/sensors/P/M/a%2Fb?from=2025-01-01")
    cookie = response.headers["Set-Cookie"]
    assert "HttpOnly" in cookie and "SameSite=Lax" in cookie and TOKEN not in cookie + response.text
    assert client.get(STYLE).status_code == 200


def test_a_page_asks_for_the_token_and_then_goes_on(client):
    assert 'name="next" value="/alarms/a1?from=2025-01-01"' in client.get("/alarms/a1?from=2025-01-01").text
    wrong = client.post("/login", data={"token": "guess", "next": "/alarms/a1"})
    assert wrong.status_code == 401 and 'value="/alarms/a1"' in wrong.text and "guess" not in wrong.text
    assert client.post("/login", data={"token": TOKEN, "next": "/alarms/a1"}).location == "/alarms/a1"


@pytest.mark.parametrize("page", ["//other.example", "https://other.example", "/\\other.example", "/\t/other.example"])
def test_signing_in_never_leads_to_another_site(client, page):
    location = client.post("/login", data={"token": TOKEN, "next": page}).location
    assert location == "/" or location.startswith("/%")


@pytest.mark.parametrize(
    ("options", "host", "status"),
    [
        ({}, "localhost:9000", 200),
        ({}, "[::1]:8750", 200),
        ({}, "other.example", 400),
        ({}, "127.0.0.1.other.example", 400),
        ({}, "192.0.2.7", 400),
        ({"host": "0.0.0.0"}, "192.0.2.7:8750", 200),
        ({"host": "0.0.0.0"}, "other.example", 400),
        ({"public_url": "https://Plant.example"}, "plant.example", 200),
    ],
)
def test_only_the_servers_own_names_are_answered(options, host, status):
    assert client_of(**options).get(STYLE, headers=BEARER | {"Host": host}).status_code == status


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://other.example"},
        {"Origin": "http://localhost:9"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Origin": "http://other.example"} | BEARER,
    ],
)
def test_a_post_from_another_site_is_refused(signed_in, headers):
    form = {"verdict": "false", "form_key": Access(TOKEN).form_key}
    assert signed_in.post("/alarms/a1", data=form, headers=headers).status_code == 403
    assert signed_in.post(FEEDBACK, json=form, headers=headers).status_code == 403


def test_a_post_that_any_page_could_have_made_is_refused(signed_in):
    for headers in ({}, BEARER):
        assert signed_in.post("/alarms/a1", data={"verdict": "false"}, headers=headers).status_code == 403
    assert signed_in.post(FEEDBACK, data='{"verdict": "false"}', content_type="text/plain").status_code == 403


@pytest.mark.parametrize(
    ("body", "status", "words"),
    [
        ("[" * 50_000, 400, "JSON object"),
        ('"real"', 400, "JSON object"),
        ('{"verdict": false}', 400, "one of these words"),
        ('{"verdict": ["real"]}', 400, "one of these words"),
        ('{"verdict": "maintenance"}', 400, "one of these words"),
        ('{"verdict": "real", "note": 7}', 400, "note must be text"),
        ('{"verdict": "real", "note": "' + "x" * 2001 + '"}', 400, "at most 2,000"),
        ('{"verdict": "shelved", "shelve": "9999d"}', 400, "at most 366d"),
        ("x" * 70_000, 413, "exceeds"),
    ],
    ids=range(9),
)
def test_a_bad_body_is_refused_with_its_cause(client, body, status, words):
    response = client.post(FEEDBACK, data=body, content_type="application/json", headers=BEARER)
    assert response.status_code == status and words in response.json["error"]


def test_pages_may_load_nothing_from_outside_and_only_our_files_are_served(client):
    response = client.get(STYLE, headers=BEARER)
    assert "default-src 'none'; script-src 'self';" in response.headers["Content-Security-Policy"]
    assert client.get(STYLE, headers=BEARER | {"If-None-Match": response.headers["ETag"]}).status_code == 304
    assert client.get("/assets/..%2Fpages.py", headers=BEARER).status_code == 404


@pytest.mark.parametrize(
    "flags", [["--port", "70000"], ["--host", ""], ["--public-url", "plant"], ["--user-header", "a b"]]
)
def test_bad_flags_are_refused_by_name(flags, capsys):
    assert run_command(["serve", "--out", "unused", *flags]) == 2
    assert flags[0] in capsys.readouterr().err


def test_a_port_in_use_is_refused_before_spark_starts(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert run_command(["serve", "--out", "unused", "--port", taken.getsockname()[1]]) == 2
    assert "already in use. Choose another --host or --port." in capsys.readouterr().err
