"""Follow a page's examples in the current folder, as a reader would."""

import contextlib
import os
import re
import shlex
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

from hil.cli import main
from tests.docs.manual import ROOT, shell_lines

COMPILE = [os.environ.get("CC", "cc"), "-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror"]
# What an installation would put on the PATH.
_LAUNCHERS = {"cardiorig": "-m hil.cli", "python": "", "pytest": "-m pytest -p hil.pytest_plugin"}
# With any of these, a block's lines depend on one shell.
_SHELL_STATE = re.compile(
    r"^\s*(for|while|until|if|cd|export|source|\.|\w+=\S*)(\s|$)|&\s*$|<<", re.MULTILINE
)


class Reader:
    def __init__(self, launchers):
        for name, arguments in _LAUNCHERS.items():
            (launchers / name).write_text(f'#!/bin/sh\nexec {shlex.quote(sys.executable)} {arguments} "$@"\n')
            (launchers / name).chmod(0o755)
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("PYTEST_")}
        path = f"{launchers}{os.pathsep}{os.environ['PATH']}"
        self._environment = {**inherited, "PATH": path, "PYTHONPATH": str(ROOT)}
        self._names = {"__name__": "__main__"}

    def follow(self, block):
        if block.file_name:
            Path(block.file_name).write_text(block.text, encoding="utf-8")
        if block.language == "python":
            exec(compile(block.text, block.place, "exec"), self._names)
        elif block.language == "c":
            folders = {ROOT / "csrc/include", *(header.parent for header in Path().glob("*/*/*.h"))}
            command = [*COMPILE, *(f"-I{folder}" for folder in folders), "-c", "-xc", "-", "-o", os.devnull]
            done = subprocess.run(command, input=block.text, capture_output=True, text=True)
            assert done.returncode == 0, f"{block.place}: {done.stderr}"
        elif block.language == "sh":
            for step in [block.text] if _SHELL_STATE.search(block.text) else shell_lines(block.text):
                wanted = re.search(r"# status (\d+)", step)
                assert self._status_of(step) == (int(wanted[1]) if wanted else 0), f"{block.place}: {step}"

    def _status_of(self, step):
        """A plain command runs in this process, which saves starting Python."""
        if step.startswith("cardiorig ") and not re.search(r"[\n|&;<>$`*?~({]", step.partition(" #")[0]):
            return main(shlex.split(step, comments=True)[1:])
        with tempfile.TemporaryFile("w+") as output:
            shell = subprocess.Popen(
                ["bash", "-euo", "pipefail", "-c", step],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                env=self._environment,
                start_new_session=True,
            )
            try:
                return shell.wait(timeout=900)
            finally:
                with contextlib.suppress(ProcessLookupError):
                    os.killpg(shell.pid, signal.SIGKILL)  # all that it left in the background
                shell.wait()
                output.seek(0)
                print(output.read())
