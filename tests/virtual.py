"""Virtual boards for tests, and the real mpremote."""

import subprocess
import sys
import time

import pytest

PATIENCE_S = 300  # only so that a failure ends; nothing waits on the clock


def until(condition, every_s=0.05):
    end = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < end
        time.sleep(every_s)


def mpremote(port, *arguments, check=True, cwd=None):
    """Run mpremote on a port, and give what it printed."""
    command = [sys.executable, "-m", "mpremote", "connect", port, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_S, cwd=cwd)
    assert (done.returncode == 0) == check, done.stdout + done.stderr
    return done.stdout + done.stderr


def launch(*options, cwd=None):
    """Start `microstride virtual-board`, and give its process and its port."""
    command = [sys.executable, "-m", "microstride", "virtual-board", *map(str, options)]
    process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=cwd)
    first = process.stdout.readline()
    assert first, f"the virtual board ended with status {process.wait()}"
    return process, first.split()[-1]


def stop(process):
    process.terminate()
    process.communicate(timeout=PATIENCE_S)
    assert process.returncode == 0


@pytest.fixture
def virtual_board():
    """Call it with the command's options, and it gives the port."""
    processes = []

    def start(*options):
        process, port = launch(*options)
        processes.append(process)
        return port

    yield start
    for process in processes:
        stop(process)
