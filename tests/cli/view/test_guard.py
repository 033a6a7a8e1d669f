"""What the viewer's own server, started here on the loopback address, lets in."""

import http.client
import socket
import sys
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import urlsplit

import pytest

from benchmarks._browser import viewer


@pytest.fixture
def server(tmp_path):
    pytest.importorskip("bokeh")
    (scratch := tmp_path / "tmp").mkdir()
    with viewer(cwd=tmp_path, TMPDIR=scratch, TEMP=scratch) as address:
        parts = urlsplit(address)
        assert parts.hostname == "127.0.0.1"
        yield SimpleNamespace(port=parts.port, token=parts.query.removeprefix("token="))
    if sys.platform != "win32":  # There it is killed, and cannot tidy up.
        assert list(tmp_path.rglob("*")) == [scratch]


def ask(server, path, method="GET", body=None, **headers):
    connection = http.client.HTTPConnection("127.0.0.1", server.port, timeout=60)
    try:
        connection.request(method, path, body, {k.replace("_", "-"): v for k, v in headers.items()})
        return connection.getresponse()
    finally:
        connection.close()


def test_only_the_token_from_its_own_origin_is_let_in(server, cli, tmp_path):
    from bokeh.util.token import generate_jwt_token, generate_session_id

    token, own = server.token, f"http://127.0.0.1:{server.port}"
    upgrade = {"Upgrade": "websocket", "Connection": "Upgrade", "Sec_WebSocket_Version": "13"}
    upgrade["Sec_WebSocket_Key"] = "A" * 22 + "=="
    upgrade["Sec_WebSocket_Protocol"] = f"bokeh, {generate_jwt_token(generate_session_id())}"
    routes = [
        ("/", {}, 200),
        ("/static/js/bokeh.min.js", {}, 200),
        ("/ws", upgrade, 101),
        ("/upload/drop/a.txt", {"method": "PUT", "body": b""}, 200),
    ]
    # These are only the text of headers: every request goes to the server above.
    strangers = [{"Origin": o} for o in ("http://other.invalid", "null", "http://127.0.0.1:1")]
    strangers.append({"Host": f"other.invalid:{server.port}"})
    for path, more, status in routes:
        for prefix in ("", f"/{token[:-1]}", f"/{token}x", f"/{token.swapcase()}"):
            assert ask(server, prefix + path, Origin=own, **more).status == 403, prefix + path
        for headers in strangers:
            assert ask(server, f"/{token}{path}", **more, **headers).status == 403, (path, headers)
        assert ask(server, f"/{token}{path}", Origin=own, **more).status == status, path

    assert len(token) >= 32
    for query in ("?token=", "?token=%FF", f"?token={token[1:]}"):
        assert ask(server, f"/{query}").status == 403
    assert ask(server, f"/?token={token}", Origin="http://other.invalid").status == 403
    assert urlsplit(ask(server, f"/?token={token}").headers["Location"]).path == f"/{token}/"
    assert "frame-ancestors 'none'" in ask(server, f"/{token}/").headers["Content-Security-Policy"]

    # A dropped file stays in its folder, and replaces none.
    for name in ("..%2F..%2F..%2Fout.txt", "a%00", "a.txt"):
        assert ask(server, f"/{token}/upload/drop/{name}", "PUT", b"text").status == 400, name
    assert [path.name for path in tmp_path.rglob("*.txt")] == ["a.txt"]

    if sys.platform == "linux":
        rows = [line.split() for line in Path("/proc/net/tcp").read_text().splitlines()]
        listening = [r[1] for r in rows if r[3] == "0A" and r[1].endswith(f":{server.port:04X}")]
        assert [int(place[:8], 16) for place in listening] == [socket.htonl(0x7F000001)]
        assert "another --port" in cli("view", "--port", server.port, "--no-browser", code=2).err


def test_without_the_extra_the_command_says_how_to_get_it(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "bokeh", None)
    assert "unspin[view]" in cli("view", "--no-browser", code=2).err
