"""Child processes that log to a file and never outlive their parent."""

import atexit
import os
import shutil
import subprocess
import sys
import threading
import unittest
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from pathlib import Path

from tests.services.waiting import wait_for

_DEBIAN_PACKAGES = {
    "java": "default-jre-headless",
    "mosquitto_passwd": "mosquitto",
    "mvn": "maven",
    "promtool": "prometheus",
    "systemd-analyze": "systemd",
}

# Runs in the child, then becomes the program. preexec_fn can deadlock in a parent with threads.
_DIE_WITH_PARENT = """
import ctypes, os, signal, sys
PR_SET_PDEATHSIG = 1
ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)
if os.getppid() != int(sys.argv[1]):
    sys.exit("the parent has already gone")
signal.signal(signal.SIGPIPE, signal.SIG_DFL)
os.execvp(sys.argv[2], sys.argv[2:])
"""


class StartError(RuntimeError):
    """A service could not be started."""


def require(program: str) -> str:
    """The path of a program. Without it the test is skipped, or fails if CI is set."""
    search = os.pathsep.join([*os.get_exec_path(), "/usr/local/sbin", "/usr/sbin"])
    if path := shutil.which(program, path=search):
        return path
    package = _DEBIAN_PACKAGES.get(program, program)
    message = f"{program} is not installed (on Debian: apt-get install {package})"
    if os.environ.get("CI"):
        raise StartError(message)
    raise unittest.SkipTest(message)  # pytest honours this, and benchmarks need no pytest


class Process:
    """Starts a command at once and appends its output to `log`. Leaving a `with` block kills it."""

    def __init__(
        self, command: Sequence[str | Path], log: Path, *, env: Mapping[str, str] | None = None
    ) -> None:
        self.name = Path(command[0]).name
        self.log = log
        argv = [str(word) for word in command]
        if sys.platform == "linux":
            argv = [sys.executable, "-I", "-S", "-c", _DIE_WITH_PARENT, str(os.getpid()), *argv]
        spawned: Future[subprocess.Popen[bytes]] = Future()

        # The death signal comes when the spawning *thread* ends, so that thread sees the child out.
        def spawn_and_wait() -> None:
            try:
                with log.open("ab") as output:
                    child = subprocess.Popen(
                        argv,
                        stdin=subprocess.DEVNULL,
                        stdout=output,
                        stderr=subprocess.STDOUT,
                        env=env,
                        start_new_session=True,  # Ctrl-C goes to the parent, which tidies up
                    )
            except Exception as error:
                spawned.set_exception(error)
                return
            atexit.register(child.kill)  # for systems without a death signal
            spawned.set_result(child)
            child.wait()
            atexit.unregister(child.kill)

        threading.Thread(target=spawn_and_wait, name=self.name, daemon=True).start()
        self.popen = spawned.result()

    def __enter__(self) -> "Process":
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()

    @property
    def running(self) -> bool:
        return self.popen.poll() is None

    def wait_until(self, ready: Callable[[], object], what: str, timeout: float = 120) -> None:
        """Wait for `ready`, but no longer than the process lives."""
        try:
            wait_for(lambda: not self.running or ready(), timeout, what)
        except TimeoutError as error:
            raise self.failure(str(error)) from None
        if not self.running:
            raise self.failure(f"exited with status {self.popen.returncode} before {what}")

    def finish(self, timeout: float = 120) -> None:
        """Wait for the command to succeed."""
        with self:
            try:
                status = self.popen.wait(timeout)
            except subprocess.TimeoutExpired:
                raise self.failure(f"still running after {timeout:g} s") from None
        if status != 0:
            raise self.failure(f"exited with status {status}")

    def stop(self, timeout: float = 20) -> None:
        """Ask the process to end, and kill it if it does not."""
        self.popen.terminate()
        try:
            self.popen.wait(timeout)
        except subprocess.TimeoutExpired:
            self.kill()

    def kill(self) -> None:
        self.popen.kill()
        self.popen.wait()

    def failure(self, problem: str) -> StartError:
        tail = "\n".join(self.log.read_text(errors="replace").splitlines()[-40:])
        return StartError(f"{self.name}: {problem}. The end of {self.log}:\n{tail}")
