"""Progress, threads, Ctrl-C, and what happens when the interpreter forks or ends."""

import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pytest
from support import ENDLESS, assert_near

import rarenet

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc, or forks")


def library_threads():
    def name(task):
        try:
            return (task / "comm").read_text()
        except OSError:
            return ""

    return sum(name(task) == "rarenet\n" for task in Path("/proc/self/task").iterdir())


def in_session(queue, script):
    """Runs a script in a new interpreter, which must end well, soon and silently."""
    start = f"import os, rarenet\nnet = rarenet.Net.parse({queue.to_spn()!r})\nENDLESS = {ENDLESS}\n"
    ended = subprocess.run([sys.executable, "-W", "ignore", "-c", start + script], capture_output=True, timeout=120)
    assert (ended.returncode, ended.stdout, ended.stderr) == (0, b"", b"")


def test_progress_is_shown_and_then_wiped(queue, capsys):
    queue.estimate("overflow", progress=True, **ENDLESS | {"time_limit": 1})
    shown = capsys.readouterr()
    assert shown.out == "" and " runs: " in shown.err and shown.err.endswith(" \r")


@on_linux
def test_an_exception_from_progress_ends_the_run(queue):
    def enough(so_far):
        raise LookupError(so_far.stopped)

    with pytest.raises(LookupError, match="running") as kept:
        queue.estimate("overflow", progress=enough, **ENDLESS)
    assert kept.traceback and library_threads() == 0


@on_linux
def test_another_thread_runs_during_an_estimate_and_ctrl_c_ends_it(queue):
    def interrupt():
        while library_threads() == 0:
            pass
        os.kill(os.getpid(), signal.SIGINT)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        threading.Timer(0.1, interrupt).start()
        queue.estimate("overflow", **ENDLESS)
    signal.signal(signal.SIGINT, before)
    assert library_threads() == 0
    assert_near(queue.estimate("overflow"), 1 / 15)


def test_a_job_outlives_its_net_and_keeps_the_estimate_so_far(queue):
    with queue.copy().start("overflow", **ENDLESS) as job:
        while job.result().runs < 10_000:
            assert not job.wait(0.05)
        with pytest.raises(rarenet.ArgumentError, match="seconds"):
            job.wait(float("nan"))
    assert (job.wait(0), job.result().stopped) == (True, "cancelled")
    assert_near(job.result(), 1 / 15)


@on_linux
def test_a_job_that_is_dropped_ends(queue):
    assert not queue.start("overflow", **ENDLESS).wait(0.05)
    assert library_threads() == 0


def test_the_interpreter_ends_during_a_run(queue):
    in_session(queue, "job = net.start('overflow', **ENDLESS); job.wait(0.1)")


@on_linux
def test_a_forked_child_ends_without_its_parents_job(queue):
    in_session(queue, "job = net.start('overflow', **ENDLESS); job.wait(0.1)\nif os.fork(): assert os.wait()[1] == 0")


def test_nets_results_and_errors_travel_between_processes(queue):
    with ProcessPoolExecutor(1) as pool:
        assert_near(pool.submit(queue.estimate, "overflow").result(), 1 / 15)
        assert isinstance(pool.submit(queue.estimate, "nothing").exception(), rarenet.ModelError)
