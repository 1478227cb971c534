import contextlib
import os

import pytest

from tests.release import versions
from tests.release.released import Released


@pytest.fixture(scope="session")
def release(tmp_path_factory):
    """A folder that holds the release."""
    folder = tmp_path_factory.mktemp("release")
    versions.unpack_release(folder)
    return folder


@pytest.fixture(scope="session")
def released(release):
    with contextlib.closing(Released(release, os.environ.get("EPISQL_RELEASE_CACHE"))) as answers:
        yield answers
