import json
import re
from http.client import HTTPConnection

import pytest
from websockets.exceptions import InvalidStatus

from support.clients import EOF, WAIT_S, reply, serving, vosk

UPGRADE = {
    "Upgrade": "websocket",
    "Connection": "Upgrade",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "A" * 22 + "==",
}


def get(server, path="/", **headers):
    connection = HTTPConnection("127.0.0.1", server.port, timeout=WAIT_S)
    connection.request("GET", path, headers=headers)
    response = connection.getresponse()
    response.text = response.read().decode()
    connection.close()
    return response


@pytest.mark.parametrize(
    ("host", "origin", "is_allowed"),
    [
        ("127.0.0.1:80", None, True),
        ("LocalHost:80", "http://localhost:80", True),
        ("[::1]", "http://[::1]", True),
        ("localhost:80", "http://localhost:81", False),
        ("localhost:80", "http://other.test", False),
        ("localhost:80", "null", False),
        ("other.test:80", "http://other.test:80", False),
        ("localhost.other.test", None, False),
        ("127.0.0.1.other.test:80", None, False),
    ],
)
def test_other_origins_and_other_names_are_refused(server, host, origin, is_allowed):
    headers = {"Host": host} | ({"Origin": origin} if origin else {})
    statuses = get(server, **headers).status, get(server, **headers, **UPGRADE).status
    assert statuses == ((200, 101) if is_allowed else (403, 403))


def test_only_the_pages_own_files_are_given_out(server):
    page = get(server)
    assert "default-src 'none'" in page.headers["Content-Security-Policy"]
    names = [*re.findall(r'(?:src|href)="(page\.\w+)"', page.text), "recorder.js"]
    files = [get(server, f"/{name}") for name in names]
    assert [one.status for one in files] == [200] * 3
    assert not any(re.search("https?://|innerHTML", one.text) for one in [page, *files])
    assert {get(server, path).status for path in ("/../page.py", "/static/page.js")} == {404}
    assert json.loads(get(server, "/settings.json").text)["sample_rate"] == 8000


def test_a_token_is_needed_for_everything():
    with serving(token="s+cret é") as server:
        query = "?" + server.url.partition("?")[2]
        for path in ("/", "/page.js", "/settings.json"):
            assert [get(server, path + q).status for q in ("", "?token=s", query)] == [
                401,
                401,
                200,
            ]
        assert f'"page.js{query}"' in get(server, f"/{query}", Host="proxy.test").text
        assert get(server, f"/{query}", Origin="http://other.test").status == 403
        with pytest.raises(InvalidStatus, match="401"), vosk(server.port):
            pass
        with vosk(server.port, query) as client:
            assert reply(client, EOF)["text"] == ""


def test_beyond_the_loopback_a_token_is_made_and_wyoming_is_warned_of(monkeypatch, caplog):
    unstarted = [serving(host=host) for host in ("0.0.0.0", "", "127.0.0.1")]
    assert [len(one.token or "") > 20 for one in unstarted] == [True, True, False]
    monkeypatch.setattr("hushmm.serve.server.is_loopback", lambda _: False)
    with serving() as server:
        assert get(server).status == 401
        assert get(server, Authorization=f"Bearer {server.token}").status == 200
    assert "Wyoming has no authentication" in caplog.text
