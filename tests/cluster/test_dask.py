"""Real Dask processes, all on loopback."""

import os
import signal
import socket
import time

import psutil
import pytest

import rbd
from rbd.solvers.runtime import cluster

pytest.importorskip("distributed")

PAIR = "block A, B: mttf = 1e5 h, mttr = 10 h; system s = standby(A, B, switch = 0.999)"


def test_local_workers(examples):
    """One cluster serves all checks, since starting it takes longer than they do."""
    grid = rbd.load(examples / "grid.rbd", parameters={"n": 6, "link": 0.9999})
    pair = rbd.parse(PAIR).system()

    def answers():
        return (
            grid.system().simulate(runs=100_000, seed=1),
            pair.simulate(1000, runs=20_000, seed=1, availability=True, crews=1),
            grid.sweep({"link": "0.5..0.9 step 0.05"}).to_dict(),
        )

    alone, exact = answers(), grid.system().unreliability()
    me = psutil.Process()
    children, sockets = set(me.children(recursive=True)), set(me.net_connections())
    with rbd.cluster(workers=2):
        assert cluster.slots() == 2
        assert answers() == alone
        assert grid.system().unreliability() == pytest.approx(exact, rel=1e-12)
        workers = [psutil.Process(pid) for pid in set(cluster.spread(lambda _: os.getpid(), range(50)))]
        assert me not in workers
        opened = {entry for p in (me, *set(me.children(recursive=True)) - children) for entry in p.net_connections()}
        assert {entry.laddr.ip for entry in opened - sockets if entry.status == psutil.CONN_LISTEN} == {"127.0.0.1"}

        assert cluster.spread(signal.getsignal, [signal.SIGINT]) == [signal.SIG_IGN]

        def refuse(task):
            raise rbd.LimitError(f"task {task}", hint="A hint.")

        with pytest.raises(rbd.LimitError, match="task 0") as raised:
            cluster.spread(refuse, range(5))
        assert raised.value.hint == "A hint."
    assert not cluster.active()
    assert psutil.wait_procs(workers, timeout=60)[1] == []


def test_a_scheduler_whose_workers_are_stopped_part_way(farm, cli, write, tmp_path, monkeypatch):
    arguments = "simulate", write(PAIR), "--time", 1000, "--with-repair", "--runs", 100_000, "--seed", 1, "--json"
    alone = cli(*arguments).json
    assert cli(*arguments, "--scheduler", farm.address).json == alone

    def stop_one(work, share):
        if work == "simulating" and share and share > 0.2 and farm.workers[0].poll() is None:
            farm.workers[0].kill()
            farm.workers[0].wait(60)

    with rbd.cluster(scheduler=farm.address):
        with rbd.limits(progress=stop_one):
            result = rbd.parse(PAIR).system().simulate(1000, runs=100_000, seed=1, with_repair=True)
        assert farm.workers[0].poll() is not None
        assert result.to_dict() == alone

        farm.workers[1].kill()
        monkeypatch.setattr("rbd.solvers.runtime.cluster_dask.WORKERLESS_SECONDS", 0.5)
        with pytest.raises(rbd.RbdError, match="no worker"):
            cluster.spread(time.sleep, [1, 1])

        farm.scheduler.kill()
        farm.scheduler.wait(60)
        with pytest.raises(rbd.RbdError, match="was lost"):
            cluster.spread(time.sleep, [1, 1])


def test_a_scheduler_that_does_not_answer(cli, examples, monkeypatch):
    monkeypatch.setattr("rbd.solvers.runtime.cluster_dask.CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        outcome = cli("eval", examples / "bridge.rbd", "--scheduler", f"tcp://127.0.0.1:{reserved.getsockname()[1]}")
    assert outcome.status == 2
    assert "no Dask scheduler answers" in outcome.err


@pytest.mark.parametrize(
    ("flags", "status", "words"),
    [
        (["--workers", 0], 2, "at least 1"),
        (["--workers", 1000], 3, "at most"),
        (["--scheduler", " "], 2, "not the address"),
        (["--scheduler", "nonsense://"], 2, "not the address"),
        (["--workers", 2, "--scheduler", " "], 2, "not both"),
    ],
)
def test_wrong_flags(cli, examples, flags, status, words):
    outcome = cli("simulate", examples / "bridge.rbd", *flags)
    assert outcome.status == status
    assert words in outcome.err
