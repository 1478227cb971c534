"""Running a native library in a process of its own, where damaged bytes cannot bring ours down."""

from __future__ import annotations

import importlib.util
import json
import os
import subprocess
import sys
from typing import Any

from episql.errors import InputError
from episql.files import limits
from episql.files.formats import worker
from episql.files.streams import Stored

#: For each of the worker's jobs: its library, and the extra that installs it.
_NEEDS = {"statistical": ("pyreadstat", "stats"), "dbc": ("datasus_dbc", "datasus")}


def run(job: str, file: Stored, kind: str, **arguments: object) -> Any:
    """What the worker's job returns. `kind` is what messages call the file."""
    library, extra = _NEEDS[job]
    if importlib.util.find_spec(library) is None:
        raise InputError(
            f"{file.name} is {kind}. To read it, install the extra: pip install 'episql[{extra}]'"
        )
    seconds = limits.NATIVE_SECONDS + os.path.getsize(file.path) / 1e6
    request = {"job": job, "seconds": seconds, "source": os.path.abspath(file.path), **arguments}
    done = subprocess.run(
        [sys.executable, "-P", worker.__file__],
        input=json.dumps(request).encode(),
        capture_output=True,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, map(str, sys.path)))},
        check=False,
    )
    try:
        answer = json.loads(done.stdout.rpartition(b"\n")[2])
    except ValueError:
        stalled = b"Timeout" in done.stderr
        answer = {"fault": f"{library} {'made no progress' if stalled else 'crashed'} on it"}
    if "fault" in answer:
        raise damaged(file, kind, answer["fault"])
    return answer["result"]


def damaged(file: Stored, kind: str, fault: str) -> InputError:
    """The error for a file whose bytes make no sense."""
    return InputError(
        f"{file.name} cannot be read as {kind} ({fault}). It may be damaged or cut short: get it "
        "again, or export it as CSV."
    )
