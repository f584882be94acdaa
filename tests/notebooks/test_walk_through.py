"""Run the walk-through's commands in order, and look for each line that it shows."""

import _thread
import re
import shlex
import signal
import threading
import time
from contextlib import suppress
from pathlib import Path

import requests

from tests.deployment.tools import free_port
from yasa_spark._cli.main import run_command

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs/walk-through.md").read_text("utf-8")
TOKEN = "a-token-of-16-letters"


def steps():
    for block in re.findall(r"```console\n(.*?)```", PAGE, re.DOTALL):
        for step in re.split(r"^\$ bin/yasa ", block.replace("\\\n", " "), flags=re.MULTILINE)[1:]:
            command, *shown = step.splitlines()
            yield shlex.split(command), shown


def serve_until_the_first_page(arguments):
    port, pages, has_ended = free_port(), [], threading.Event()

    def visit_and_press_ctrl_c():
        while not (pages or has_ended.is_set()):
            with suppress(requests.ConnectionError):
                pages.append(requests.get(f"http://127.0.0.1:{port}/", headers={"Authorization": f"Bearer {TOKEN}"}))
                _thread.interrupt_main()
            time.sleep(0.1)

    threading.Thread(target=visit_and_press_ctrl_c, daemon=True).start()
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        code = run_command([*arguments, "--port", port])
    finally:
        has_ended.set()
        for number, handler in handlers.items():
            signal.signal(number, handler)
    assert "K-101" in pages[0].text and "Damage" in pages[0].text
    assert "Data up to 2025-04-10 03:00" in pages[0].text, "The last window ends an hour after the readings."
    return code


def test_the_commands_print_what_the_page_shows(spark, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("YASA_TOKEN", TOKEN)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    assert {"ingest", "run", "status", "tags", "sql", "serve", "feedback"} == {each[0] for each, _ in steps()}
    for arguments, shown in steps():
        assert (serve_until_the_first_page if arguments[0] == "serve" else run_command)(arguments) == 0, arguments
        printed = " ".join(" ".join(capsys.readouterr()).split())
        for piece in (piece for line in shown for piece in line.split("...")):
            assert " ".join(piece.split()) in printed, printed
