"""The released episql and today's, each as a folder that a process can import it from."""

import io
import os
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

RELEASE = "ae2d04d"
CHECKOUT = Path(__file__).parents[2]


def unpack_release(folder):
    """Put the release's package and its SQL into `folder`."""
    command = ["git", "-C", CHECKOUT, "archive", RELEASE, "episql", "macros", "seeds", "sql"]
    archive = subprocess.run(command, capture_output=True)
    if archive.returncode:
        pytest.fail(
            f"These tests need the release, commit {RELEASE}, and this clone does not have it. "
            f"Fetch the whole history: git fetch --unshallow. {archive.stderr.decode()}",
            pytrace=False,
        )
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")


def start(version, *arguments, **streams):
    """A Python process that imports episql from the folder `version`, whatever is installed."""
    environment = os.environ | {"PYTHONPATH": str(version)}
    return subprocess.Popen([sys.executable, "-P", *arguments], env=environment, **streams)


def output(version, *arguments):
    """What such a process prints. It must succeed."""
    process = start(version, *arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    printed, messages = process.communicate()
    assert process.returncode == 0, messages.decode()
    return printed.decode()
