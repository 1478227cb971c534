"""The release's answers to calls, from a process of its own or from a folder of earlier ones."""

import hashlib
import os
import pickle
import subprocess
from pathlib import Path

import duckdb
import pyarrow as pa

from tests.release import answers, versions


class Released:
    """Answers as the release in `folder` does, and keeps its answers in `cache`, if given."""

    def __init__(self, folder, cache=None):
        self._folder = folder
        self._cache = Path(cache) if cache else None
        self._process = None

    def answer(self, measure, arguments):
        if self._cache is None:
            return self._ask(measure, arguments)
        path = self._cache / f"{_digest(measure, arguments)}.pickle"
        if not path.exists():
            self._cache.mkdir(parents=True, exist_ok=True)
            draft = path.with_suffix(f".{os.getpid()}")
            draft.write_bytes(pickle.dumps(self._ask(measure, arguments)))
            draft.replace(path)
        return pickle.loads(path.read_bytes())

    def close(self):
        if self._process:
            self._process.kill()
            self._process.communicate()
            self._process = None

    def _ask(self, measure, arguments):
        try:
            if self._process is None:
                pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
                self._process = versions.start(self._folder, answers.__file__, **pipes)
                assert Path(pickle.load(self._process.stdout)).is_relative_to(self._folder)
            pickle.dump((measure, arguments), self._process.stdin)
            self._process.stdin.flush()
            return pickle.load(self._process.stdout)
        except BaseException:
            self.close()  # A late reply would be taken for that of the next call.
            raise


def _digest(measure, arguments):
    """Of everything that an answer depends on."""
    content = {
        name: (value.schema.types, value.to_pydict()) if isinstance(value, pa.Table) else value
        for name, value in arguments.items()
    }
    answerer = versions.RELEASE, duckdb.__version__, Path(answers.__file__).read_bytes()
    return hashlib.sha256(repr((answerer, measure, content)).encode()).hexdigest()
