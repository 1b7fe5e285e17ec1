"""`withstand run` and `withstand example`."""

import json
import os
import pty
import signal
import subprocess
from contextlib import suppress
from functools import partial

import pytest
import typer
from typer.testing import CliRunner

from tests.support.jobs import ENDLESS
from tests.support.reports import MEMBER
from tests.support.service import WITHSTAND, environment
from withstand.queries import QUERIES
from withstand_service.cli import output
from withstand_service.cli.example import example
from withstand_service.cli.run import run


def withstand(*arguments, body=None):
    app = typer.Typer()
    app.command()(run)
    app.command()(example)
    return CliRunner().invoke(app, list(map(str, arguments)), json.dumps(body), catch_exceptions=False)


def test_piped_it_prints_json():
    assert json.loads(withstand("run", "hazard", "-", body=MEMBER).stdout)["beta"] == pytest.approx(3)


def test_on_a_terminal_it_prints_a_summary(tmp_path):
    (file := tmp_path / "member.json").write_text(json.dumps(MEMBER), "utf-16")
    ours, theirs = pty.openpty()
    subprocess.run([WITHSTAND, "run", "hazard", file], stdout=theirs, stderr=theirs, env=environment(), check=True)
    os.close(theirs)
    shown = b""
    with suppress(OSError):
        while chunk := os.read(ours, 4096):
            shown += chunk
    os.close(ours)
    assert "pf = 1.35e-3 (β = 3.00)" in shown.decode()


def test_ctrl_c_ends_it_quietly_with_130(tmp_path):
    os.mkfifo(pipe := tmp_path / "request.json")
    heeding = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # a shell's background job inherits ignoring it
    arguments = [WITHSTAND, "run", "hazard", pipe]
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, env=environment(), preexec_fn=heeding) as command:
        try:
            pipe.write_text(json.dumps(ENDLESS))  # this waits until the command reads
            command.send_signal(signal.SIGINT)
            assert (command.wait(60), command.stderr.read()) == (130, b"")
        finally:
            command.kill()


@pytest.mark.parametrize(("quiet", "drawn"), [(0, True), (3600, False)])
def test_only_long_work_gets_a_progress_bar(monkeypatch, capsys, quiet, drawn):
    monkeypatch.setattr(output, "_QUIET_SECONDS", quiet)
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    with output.progress_bar() as progress:
        progress(0.4)
    printed = capsys.readouterr()
    assert ("40%" in printed.err, printed.out) == (drawn, "")


@pytest.mark.parametrize(
    ("format", "start"), [("csv", "\ufefftime,"), ("svg", "<svg"), ("html", "<!doctype"), ("json", "{")]
)
def test_the_format_is_asked_for_or_follows_the_suffix(tmp_path, format, start):
    printed = withstand("run", "hazard", "-", "--format", format, body=MEMBER).stdout_bytes
    withstand("run", "hazard", "-", "-o", file := tmp_path / f"answer.{format}", body=MEMBER)
    assert printed.decode().startswith(start)
    assert file.read_bytes() == printed


@pytest.mark.parametrize(
    ("arguments", "body", "message"),
    [
        (["run", "hazard", "-"], MEMBER | {"horizon": -1}, "horizon: must be greater than 0"),
        (["run", "hazard", "-"], MEMBER | {"\x1b[2J": 1}, "\\u001b[2J: unknown field"),
        (["run", "hazzard", "-"], MEMBER, "did you mean 'hazard'?"),
        (["run", "hazard", "absent.json"], None, "absent.json: No such file"),
        (["run", "hazard", "-", "-o", "absent/sheet.html"], MEMBER, "No such file"),
        (["example", "hazard", "99"], None, "hazard has only"),
    ],
)
def test_a_refusal_names_its_cause_and_exits_with_1(arguments, body, message):
    result = withstand(*arguments, body=body)
    assert (result.exit_code, result.stdout) == (1, "")
    assert message in result.stderr


@pytest.mark.parametrize("query", QUERIES.values(), ids=QUERIES)
def test_every_example_is_listed_and_printed(query):
    listed = withstand("example").stdout
    for place, (title, body) in enumerate(query.examples.items(), 1):
        assert title in listed
        assert json.loads(withstand("example", query.name, place).stdout) == body


@pytest.mark.parametrize(
    ("arguments", "spared"),
    [
        (["--help"], {"numpy", "pydantic", "rich.console"}),
        (
            ["run", "hazard", "examples/bridge.json"],
            {
                "asyncio",
                "rich.console",
                "scipy.optimize",
                "scipy.integrate",
                "withstand.limit_state",
                "withstand.studies",
            },
        ),
    ],
    ids=["help", "hazard"],
)
def test_a_command_imports_only_what_it_needs(arguments, spared):
    timing = environment() | {"PYTHONPROFILEIMPORTTIME": "1"}
    imports = subprocess.run([WITHSTAND, *arguments], env=timing, capture_output=True, text=True, check=True).stderr
    imported = {line.rpartition(" ")[2] for line in imports.splitlines()}
    assert "typer" in imported
    assert imported & spared == set()
