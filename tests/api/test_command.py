"""What all commands share, and `eval` and `check`."""

import errno
import json
import os
import select
import signal
import subprocess
import sys
import time

import pytest

from benchmarks.models import grid_text
from rbd.cli.main import COMMANDS, run
from rbd.errors import RbdError
from rbd.files import write_file


def process(*arguments, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
    return subprocess.run([sys.executable, *map(str, arguments)], text=True, timeout=300, **options)


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_has_help_with_an_example(cli, name):
    outcome = cli(name, "--help")
    assert outcome.status == 0 and "Example" in outcome.out


def test_version(cli):
    assert cli("--version").out.startswith("rbd 0.")


def test_a_small_model_loads_no_heavy_library(examples):
    heavy = "numba llvmlite scipy sympy matplotlib networkx rich dask pydot lxml"
    program = f"import sys, rbd.cli.main as m; m.run(sys.argv[1:]); print(set({heavy.split()}) & set(sys.modules))"
    assert process("-c", program, "eval", examples / "bridge.rbd").stdout.endswith("set()\n")


def test_a_one_way_mesh_without_loops_is_swept_without_networkx():
    program = "import sys, rbd; rbd.parse(sys.argv[1]).system().evaluate(); print(*sys.modules)"
    loaded = process("-c", program, grid_text(9, arrow="->")).stdout.split()
    assert "rbd.solvers.frontier.sweep" in loaded and "networkx" not in loaded


def test_the_package_loads_each_public_name_when_it_is_asked_for():
    program = (
        "import sys, rbd; assert 'numpy' not in sys.modules and {*rbd.__all__} <= {*dir(rbd)}; from rbd import *; "
        "assert not hasattr(rbd, 'Catalog'); print([n for n in rbd.__all__ if not callable(globals()[n])])"
    )
    assert process("-c", program).stdout == "['__version__', 'laws']\n"


def test_a_model_on_standard_input():
    done = process("-m", "rbd", "eval", "-", "--json", input="block A: q = 1e-400; system s = A")
    assert json.loads(done.stdout)["log10_unreliability"] == -400


def test_a_tiny_value_is_printed_whole(cli, write):
    out = cli("eval", write("block A: q = 1e-20; system s = parallel(100 * A)")).out
    assert "unreliability  1e-2000" in out and "1 - 1e-2000" in out


@pytest.mark.parametrize(
    ("condition", "status"),
    [
        ("reliability >= 1 - 1e-59", 0),
        ("reliability >= 1 - 1e-61", 1),
        ("log10_unreliability < -59", 0),
        ("unreliability <= goal", 0),
        ("cost <= 14", 1),
        ("cost <= 15", 0),
        ("reliabilty > 0.5", 2),
    ],
)
def test_require(cli, write, condition, status):
    path = write("let goal = 1e-50; block A: q = 1e-20, cost = 5; system s = parallel(3 * A)")
    outcome = cli("eval", path, "--require", condition)
    assert outcome.status == status
    assert bool(outcome.out) == (status < 2)


def test_a_requirement_on_availability_needs_no_time(cli, write):
    path = write("block A: mttf = 999 h, mttr = 1 h; system s = A")
    assert cli("eval", path, "--require", "availability >= 0.998", "--json").json["measures"] == {"availability": 0.999}
    assert cli("eval", path, "--require", "mttf > 1 y").status == 1
    assert cli("eval", path, "--require", "reliability > 0.5").status == 2


def test_a_warning_from_any_analysis_is_printed_once(cli, write):
    path = write("let mttf = 5; block A, B: mttf = 999 h\nsystem s { in -> A -> out; in -> B }")
    warnings = cli("eval", path, "--require", "mttf > 100").err
    assert warnings.count("'B' cannot affect") == 1 and warnings.count("let_mttf") == 1


def test_a_group_without_enough_members_is_down(cli, write):
    path = write("block A, B, C: rate = 1e-3; system s = standby(A, B, C, need = 2)")
    assert cli("paths", path, "--failed", "A,B", "--json").json["count"] == 0
    assert cli("paths", path, "--failed", "A", "--json").json["count"] == 1


def test_failed(cli, examples):
    assert cli("eval", examples / "bridge.rbd", "--failed", "C2,C3", "--json").json["reliability"] == 0.72
    assert cli("eval", examples / "grid.rbd", "--failed", "across[1, 1],down[1,1]", "--json").json["reliability"] == 0


def test_a_missing_time_names_the_block_and_the_fix(cli, write):
    outcome = cli("eval", write("block Fan: mttf = 5 y\nsystem s = Fan"))
    assert outcome.status == 2 and ":1:7: 'Fan'" in outcome.err and "--time" in outcome.err


def test_check_lists_all_that_it_finds(cli, write):
    outcome = cli(
        "check", write("block A: 1.5\nblock B: mtff = 3\nblock C: 1e-4\nsystem s = A -> B -> C -> Dee"), "--json"
    )
    assert outcome.status == 2
    assert [error["line"] for error in outcome.json["errors"]] == [1, 2, 4]
    assert [warning["line"] for warning in outcome.json["warnings"]] == [3]


def test_a_bridge_without_junctions_gets_the_fix(cli, write):
    path = write("block A, B, C, D, E: 0.9\nsystem s {\n in -> A -> C -> out; in -> B -> D -> out\n A -- E -- B\n}")
    assert ":4:7: warning: 'E'" in cli("check", path).err and "node x, y" in cli("eval", path).err


def test_the_memory_limit_ends_with_exit_3(cli, examples):
    outcome = cli("eval", examples / "grid.rbd", "--set", "n=14", "--memory-limit", "20M")
    assert outcome.status == 3 and "20 MB" in outcome.err and "--method bounds" in outcome.err


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_long_work_shows_progress_and_stops_on_ctrl_c(examples):
    screen, terminal = os.openpty()
    command = [sys.executable, "-m", "rbd", "eval", examples / "grid.rbd", "--set", "n=16"]
    with subprocess.Popen(
        command,
        stderr=terminal,
        env={**os.environ, "TERM": "xterm"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job inherits SIG_IGN
    ) as running:
        try:
            shown, deadline = b"", time.monotonic() + 300
            while b"%" not in shown:
                assert select.select([screen], [], [], 300)[0] and time.monotonic() < deadline, shown
                shown += os.read(screen, 4096)
            running.send_signal(signal.SIGINT)
            while running.poll() is None and time.monotonic() < deadline:
                if select.select([screen], [], [], 0.1)[0]:  # a terminal that nobody reads would block the command
                    os.read(screen, 4096)
            assert running.poll() == 130
        finally:
            running.kill()
            os.close(screen)
            os.close(terminal)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
@pytest.mark.parametrize("arguments", [["eval"], ["eval", "--require", "reliability > 0.99"], ["eval", "--help"]])
def test_a_full_standard_output_is_no_unmet_requirement(examples, arguments):
    with open("/dev/full", "w") as full:
        done = process("-m", "rbd", *arguments, examples / "bridge.rbd", stdout=full)
    assert done.returncode == 2
    assert done.stderr.endswith("error: cannot write to standard output: No space left on device\n")


@pytest.mark.skipif(os.name != "posix", reason="closes a stream between fork and exec")
@pytest.mark.parametrize(("closed", "status"), [(0, 0), (1, 2), (2, 0)])
def test_a_closed_standard_stream(write, closed, status):
    path = write("block A, B: 0.9\nsystem s { in -> A -> out; in -> B }")
    done = process("-m", "rbd", "eval", path, "--json", preexec_fn=lambda: os.close(closed))
    assert done.returncode == status and "Traceback" not in done.stderr
    assert status or json.loads(done.stdout)["reliability"] == 0.9


@pytest.mark.skipif(os.name != "posix", reason="Windows has another error for a closed pipe")
@pytest.mark.parametrize(("least", "status"), [(0.5, 0), (0.99, 1)])
def test_a_reader_that_stops_early_changes_no_verdict(examples, least, status):
    reading, writing = os.pipe()
    os.close(reading)
    condition = f"reliability > {least}"
    done = process("-u", "-m", "rbd", "eval", examples / "bridge.rbd", "--require", condition, stdout=writing)
    os.close(writing)
    assert done.returncode == status and "error" not in done.stderr.lower()


@pytest.mark.parametrize("error", [ZeroDivisionError, EOFError, RecursionError, PermissionError, BrokenPipeError])
def test_an_unexpected_error_has_its_own_status_and_no_traceback(examples, monkeypatch, capsys, error):
    def fail(*_):
        raise error(errno.EPIPE if error is BrokenPipeError else 0, "on purpose")

    monkeypatch.setattr("rbd.cli.options.Request.load", fail)
    monkeypatch.delenv("RBD_TRACEBACK", raising=False)
    assert run(["eval", str(examples / "bridge.rbd")]) == 4
    said = capsys.readouterr().err
    assert f"unexpected {error.__name__}" in said and "Traceback" not in said


def test_a_report_needs_no_writable_home(examples, tmp_path):
    """The home is a file, so the caches of the parser, of matplotlib and of the fonts have nowhere to go."""
    homes = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "XDG_CONFIG_HOME", "MPLCONFIGDIR"), str(examples / "bridge.rbd"))
    done = process(
        "-m", "rbd", "report", examples / "data-centre.rbd", "-o", tmp_path / "r.html", env=os.environ | homes
    )
    assert done.returncode == 0 and "Traceback" not in done.stderr
    assert "<svg" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "out.svg"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(RbdError, match="No space left"):
        write_file(path, "new")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("out.svg", "old")]
