import http.client
import json
import os
import select
import signal
import socket
import subprocess
import sys
import threading
from urllib.parse import urlsplit

import openpyxl
import psutil
import pytest

import rbd
from rbd.api.report import live, watch
from rbd.resources import report as progress
from tests.report.reading import PAIR, Page


def request(url, method, path, body=None, **headers):
    connection = http.client.HTTPConnection(urlsplit(url).netloc, timeout=600)
    try:
        connection.request(method, path, body, {"Content-Type": "application/json", **headers})
        response = connection.getresponse()
        return response.status, response.read().decode()
    finally:
        connection.close()


def ask(server, piece, failed=(), number=1):
    question = json.dumps({"failed": list(failed), "tab": "test", "round": number})
    status, text = request(server.url, "POST", f"/{piece}", question)
    assert status == 200, text
    return json.loads(text)


def reliability(server, *failed):
    return next(iter(Page(ask(server, "answer", failed)["answer"]).headlines.values()))


def in_place(path, text):
    before = path.stat()
    path.write_text(text)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))  # as on a file system with a coarse clock


def by_renaming(path, text):
    path.with_suffix(".tmp").write_text(text)
    path.with_suffix(".tmp").replace(path)


def with_backup(path, text):
    path.rename(path.with_suffix(".bak"))
    path.write_text(text)


@pytest.mark.parametrize("save", [in_place, by_renaming, with_backup])
def test_it_follows_however_an_editor_saves(serve, write, save):
    path = write(PAIR)
    server = serve(path)
    version = ask(server, "state")["version"]
    assert reliability(server) == "0.846" and ask(server, "state")["version"] == version
    for value, expected in (("0.5", "0.47"), ("0.6", "0.564")):
        save(path, PAIR.replace("0.9", value))
        assert ask(server, "state")["version"] != version and reliability(server) == expected


def write_part(path, value):
    if path.suffix == ".xlsx":
        book = openpyxl.Workbook()
        book.active.append(["name", "reliability"])
        book.active.append(["P", value])
        book.save(path)
    else:
        path.write_text(f"block P: {value}" if path.suffix == ".rbd" else f"name,reliability\nP,{value}\n")


@pytest.mark.parametrize("name", ["parts.rbd", "parts.csv", "parts.xlsx"])
def test_it_follows_a_file_that_comes_to_be_included(serve, write, tmp_path, name):
    server = serve(write(PAIR))
    write_part(tmp_path / name, 0.75)
    write(f'include "{name}"\nsystem s = P')
    assert reliability(server) == "0.75"
    write_part(tmp_path / name, 0.85)
    assert reliability(server) == "0.85"


def test_it_follows_a_graph_file(serve, write):
    server = serve(write("source,target\na,b\n", "net.csv"), terminals=["a", "b"], link_r=0.9)
    assert reliability(server) == "0.9"
    write("source,target\na,b\nb,c\na,c\n", "net.csv")
    assert reliability(server) == "0.981"


def test_a_save_while_a_new_file_is_being_read_is_not_missed(write):
    main, part = write("main"), write("old", "part.rbd")

    def load():
        seen = part.read_text()
        part.write_text("new")
        return seen, [str(main), str(part)]

    assert watch.FileWatch(load, [str(main)]).current().good == "new"


def test_a_mistake_keeps_the_last_good_version(serve, write):
    path = write(PAIR)
    server = serve(path)
    write(PAIR.replace("(B | C)", "(B | <D>)"))
    assert "model.rbd:4:" in ask(server, "state")["mistakes"] and "<D>" not in ask(server, "state")["mistakes"]
    assert reliability(server) == "0.846"
    path.unlink()
    assert ask(server, "state")["mistakes"] and reliability(server) == "0.846"
    write(PAIR.replace("0.9", "1"))
    assert not ask(server, "state")["mistakes"] and reliability(server) == "0.94"


def test_it_starts_with_a_mistake_and_notices_a_missing_file_arrive(serve, write, monkeypatch):
    monkeypatch.setattr(watch, "_RETRY", 0)
    monkeypatch.setattr(watch, "_RETRY_FACTOR", 0)
    server = serve(write('include "parts.rbd"\nsystem s = P'))
    assert "model.rbd:1:" in ask(server, "state")["mistakes"] and ask(server, "answer") == {}
    write("block P: 0.75", "parts.rbd")
    assert reliability(server) == "0.75"


def test_it_starts_with_an_empty_file(serve, write):
    server = serve(write(""))
    assert "no system" in ask(server, "state")["mistakes"]
    write(PAIR)
    assert reliability(server) == "0.846"


def test_a_block_that_is_edited_away_is_no_longer_down(serve, write):
    server = serve(write(PAIR))
    assert reliability(server, "B") == "0.63" and reliability(server, "B", "C") == "0"
    write(PAIR.replace("C", "D"))
    reply = ask(server, "answer", ["B", "C"])
    assert reply["failed"] == ["B"] and "'C' is not taken down" in Page(reply["answer"]).root.text_content()
    assert reliability(server, "B", "C") == "0.63"


def test_a_newer_question_ends_the_work_on_an_older(serve, write, monkeypatch):
    started, replies = threading.Event(), []

    def endless(found):
        while True:
            started.set()
            progress("working")

    monkeypatch.setattr(live.Findings, "sections", endless)
    server = serve(write(PAIR))
    older = threading.Thread(target=lambda: replies.append(ask(server, "details", number=1)))
    older.start()
    assert started.wait(600)
    assert ask(server, "answer", ["B"], number=2)["failed"] == ["B"]
    older.join(600)
    assert replies == [{}]


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "other.example"},
        {"Host": "localhost.other.example"},
        {"Host": "127.0.0.1:80@other.example"},
        {"Host": ""},
        {"Origin": "http://other.example"},
        {"Origin": "null"},
    ],
)
def test_other_sites_are_refused(serve, write, headers):
    server = serve(write(PAIR))
    question = json.dumps({"failed": [], "tab": "", "round": 1})
    for method, path in (("GET", "/"), ("POST", "/state"), ("POST", "/details")):
        status, text = request(server.url, method, path, question, **headers)
        assert status in (400, 403) and "model.rbd" not in text


def test_it_serves_nothing_but_the_page(serve, write):
    server = serve(write(PAIR))
    write("private", "other.txt")
    assert request(server.url, "GET", "/", Host="localhost:9000")[0] == 200
    for path in ("/model.rbd", "/other.txt", "/../other.txt", "/static/other.txt", "/console", "/assets/live.js"):
        assert request(server.url, "GET", path)[0] == 404
    for body in ("", "{", "[]", '{"failed": [1], "tab": "", "round": 1}'):
        assert request(server.url, "POST", "/answer", body)[0] == 400


def test_a_port_in_use(cli, write):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        outcome = cli("serve", write(PAIR), "--port", port)
    assert outcome.status == 2 and f"port {port}: it is in use" in outcome.err


def test_without_a_port_it_takes_another_if_the_usual_one_is_in_use(write, monkeypatch, capsys):
    monkeypatch.setattr(live.LiveServer, "run", lambda server: server._server.server_close())
    with socket.create_server(("127.0.0.1", 0)) as taken:
        monkeypatch.setattr(live, "USUAL_PORT", taken.getsockname()[1])
        rbd.serve(write(PAIR))
    printed = capsys.readouterr().out
    assert "http://127.0.0.1:" in printed and f":{live.USUAL_PORT}/" not in printed


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.rbd"], "absent.rbd"),
        (["-"], "only a file"),
        (["net.csv"], "terminals"),
        (["model.rbd", "--time", "soon"], "soon"),
        (["model.rbd", "--link-r", "0.9"], "graph files"),
        (["model.rbd", "--system", "other"], "'other'"),
        (["model.rbd", "--set", "n=1"], "'n'"),
        (["model.rbd", "--port", "70000"], "65535"),
    ],
)
def test_what_no_edit_can_mend_stops_it_at_once(cli, write, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(live.LiveServer, "run", lambda server: pytest.fail("it started"))
    write(PAIR), write("source,target\na,b\n", "net.csv")
    outcome = cli("serve", "--port", "0", *arguments)
    assert outcome.status == 2 and message in outcome.err


@pytest.mark.skipif(sys.platform == "win32", reason="Ctrl-C cannot be sent to one process")
def test_the_command_listens_on_loopback_only_and_stops_on_ctrl_c(write):
    code = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler); import rbd.cli.main as m; m.main()"
    command = [sys.executable, "-c", code, "serve", write(PAIR), "--port", "0", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert select.select([process.stdout], [], [], 300)[0]
            url = json.loads(process.stdout.readline())["url"]
            assert request(url, "GET", "/")[0] == 200
            sockets = psutil.Process(process.pid).net_connections()
            assert {s.laddr.ip for s in sockets if s.status == psutil.CONN_LISTEN} == {"127.0.0.1"}
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=120) == ("", "") and process.returncode == 0
        finally:
            process.kill()
