"""Running the manual's shell examples, into a pipe or on a terminal."""

import contextlib
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import pytest

CHECKOUT = Path(__file__).parents[1]
#: Whether it is said depends on the machine's fonts.
NO_FONT = re.compile(r"(?m)^Note: No font has the letter .*\n")
PROGRESS_BAR = re.compile(r"\r(\[[# ]+\] +\d+%|\x1b\[K)")


class Ran(NamedTuple):
    status: int
    output: str
    messages: str
    folder: str


def run(code, *, on_terminal=False):
    """A terminal of 100 columns gets output and messages alike, so both are then in `output`."""
    with tempfile.TemporaryDirectory() as scratch:
        last_folder = Path(scratch, "folder")
        script = (
            f"set -eo pipefail\ntrap 'pwd > \"{last_folder}\"' EXIT\n"
            f'episql() {{ "{sys.executable}" -m episql "$@"; }}\n{code}'
        )
        environment = os.environ | {"PYTHONPATH": str(CHECKOUT), "COLUMNS": "100"}
        runner = _on_terminal if on_terminal else _into_pipes
        return Ran(*runner(["bash", "-c", script], environment), last_folder.read_text().strip())


def _into_pipes(command, environment):
    done = subprocess.run(command, capture_output=True, text=True, env=environment)
    return done.returncode, done.stdout, done.stderr


def _on_terminal(command, environment):
    if not hasattr(os, "openpty"):
        pytest.skip("needs a pseudo-terminal")
    screen, far_end = os.openpty()
    shown = b""
    with subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=far_end, stderr=far_end, env=environment
    ) as process:
        os.close(far_end)
        with contextlib.suppress(OSError):  # How Linux says that the other end has closed.
            while part := os.read(screen, 4096):
                shown += part
    os.close(screen)
    text = PROGRESS_BAR.sub("", shown.decode()).replace("\r\n", "\n")
    return process.returncode, NO_FONT.sub("", text), ""
