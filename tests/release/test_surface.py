"""No public macro, Python name, import path, subcommand or flag of the release is lost."""

import json
from pathlib import Path

import pytest

from tests.release import versions

PROGRAM = Path(__file__).with_name("surface.py")


@pytest.fixture(scope="module")
def listings(release, tmp_path_factory):
    """What the release offers, and what is there today."""
    path = tmp_path_factory.mktemp("surface") / "release.json"
    path.write_text(versions.output(release, PROGRAM))
    then = json.loads(path.read_text())
    now = json.loads(versions.output(versions.CHECKOUT, PROGRAM, path))
    assert Path(then["file"]).is_relative_to(release)
    assert Path(now["file"]).is_relative_to(versions.CHECKOUT)
    return then, now


def test_macros_keep_their_parameters_and_gain_only_optional_ones_at_the_end(listings):
    then, now = (listing["macros"] for listing in listings)
    assert "per:=100000" in then["epi_rate"]["parameters"]
    assert sorted(then.keys() - now.keys()) == []
    for name, old in then.items():
        kept = len(old["parameters"])
        assert now[name] | {"parameters": now[name]["parameters"][:kept]} == old, name
        assert all(":=" in added for added in now[name]["parameters"][kept:]), name


def test_every_module_can_be_imported_and_has_its_names(listings):
    then, now = (listing["python"] for listing in listings)
    assert {"episql:rate", "episql.calls:MEASURES", "episql.cli.output:whole_file"} <= then.keys()
    assert sorted(then.keys() - now.keys()) == []


def test_functions_and_classes_take_the_calls_that_they_took(listings):
    then, now = (listing["python"] for listing in listings)
    assert then["episql:rate"][0]["name"] == "events"
    for name, old in then.items():
        if old is None or name not in now:
            continue
        new = now[name]
        assert new is not None, name
        assert [parameter for parameter in new if parameter in old] == old, name
        positional = [parameter for parameter in old if "POSITIONAL" in parameter["kind"]]
        assert new[: len(positional)] == positional, name
        added = [parameter for parameter in new if parameter not in old]
        assert all(each["default"] or each["kind"].startswith("VAR_") for each in added), name


def test_subcommands_keep_their_arguments_and_flags(listings):
    then, now = (listing["commands"] for listing in listings)
    assert "--by" in then["rate"]["flags"]
    assert sorted(then.keys() - now.keys()) == []
    for name, old in then.items():
        arguments, flags = now[name]["arguments"], now[name]["flags"]
        assert arguments[: len(old["arguments"])] == old["arguments"], name
        assert {flag: flags.get(flag) for flag in old["flags"]} == old["flags"], name
        added = arguments[len(old["arguments"]) :]
        added += [usage for flag, usage in flags.items() if flag not in old["flags"]]
        assert all(usage["required"] == "False" for usage in added), name
