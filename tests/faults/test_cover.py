"""Tables that do not cover the same people, or are not what they seem, give no silent answer."""

import pytest

from tests.faults.cover import CASES


@pytest.mark.parametrize("title", CASES)
def test_local_tables(title):
    CASES[title].check()
