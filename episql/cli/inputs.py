"""Inputs named on the command line, and the flags that say how to read them."""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Mapping
from typing import Any

import click

from episql import files
from episql.cli import file_flags, pipes
from episql.connection import session
from episql.files import File, paths, s3, scans, streams

OPTIONS = file_flags.OPTIONS


def source(text: str, argument: str, options: Mapping[str, Any]) -> object:
    """The input that a word on the command line stands for. - is standard input."""
    if not _is_file(text):
        return text
    _refuse_overwriting(text, options.get("output"))
    inputs = _inputs(options) | {argument: text}
    settings = _settings(argument, inputs, options)
    for coding in settings.get("recode", {}).values():
        if isinstance(coding, str) and os.path.isfile(coding):
            _refuse_overwriting(coding, options.get("output"))
    if len(inputs) > 1 and any(_columns_named(settings)):
        settings = _for_its_columns(settings, argument, inputs, options)
    return File(_path(text), **settings) if settings else _path(text)


def _refuse_overwriting(text: str, output: os.PathLike[str] | None) -> None:
    if not output or text == "-" or s3.is_path(text) or not os.path.exists(output):
        return
    if any(os.path.samefile(output, name) for name in paths.expand(text)):
        raise click.UsageError(f"{output} is a file being read. Give another name with -o.")


def _is_file(text: str) -> bool:
    return text == "-" or files.is_file(text)


def _is_parquet(text: str) -> bool:
    return text != "-" and files.is_parquet(text)


def _path(text: str) -> str:
    """Standard input is saved, once, since it may be looked at several times."""
    if text != "-":
        return text
    context = click.get_current_context()
    if "stdin" not in context.meta:
        cleanup = context.with_resource(contextlib.ExitStack())
        context.meta["stdin"] = streams.saved(pipes.standard_input().buffer, cleanup)
    return str(context.meta["stdin"])


def _inputs(options: Mapping[str, Any]) -> dict[str, str]:
    """The files of the running command, by the names of their arguments."""
    return dict(options.get("tables") or {}) | {
        parameter.name: given
        for parameter in click.get_current_context().command.params
        if parameter.name
        and (isinstance(parameter, click.Argument) or "TABLE" in (parameter.metavar or ""))
        and isinstance(given := options.get(parameter.name), str)
        and _is_file(given)
    }


def _scoped(
    flag: str, inputs: Mapping[str, str], options: Mapping[str, Any]
) -> dict[str, list[str]]:
    """The values of a flag by the input that they are for, and under '' those for all."""
    scoped: dict[str, list[str]] = {name: [] for name in ("", *inputs)}
    for value in options.get(f"file_{flag}", ()):
        scope, colon, rest = value.partition(":")
        # In --recode population:-=0 the first word is a column, though an input has its name.
        is_column = flag == "recode" and file_flags.is_one_pair(rest)
        if colon and (name := scope.lower().replace("-", "_")) in inputs and not is_column:
            scoped[name].append(rest)
        else:
            scoped[""].append(value)
    return scoped


def _given(
    flag: str, argument: str, inputs: Mapping[str, str], options: Mapping[str, Any]
) -> list[str]:
    """The values of a flag for one input: those for all, then its own."""
    scoped = _scoped(flag, inputs, options)
    shared, own = scoped[""], scoped[argument]
    return own if own and flag in file_flags.LISTS else shared + own


def _settings(
    argument: str, inputs: Mapping[str, str], options: Mapping[str, Any]
) -> dict[str, Any]:
    given = {flag: _given(flag, argument, inputs, options) for flag in file_flags.NAMES}
    if not given["wide"] and any(_given("wide", other, inputs, options) for other in inputs):
        # Unless they name this input, these are meant for the wide one.
        for flag in ("value", "keep"):
            given[flag] = _scoped(flag, inputs, options)[argument]
    if given["missing"] and _is_parquet(inputs[argument]):
        is_for_another = not all(map(_is_parquet, inputs.values()))
        own = _scoped("missing", inputs, options)[argument]
        given["missing"] = own if is_for_another else given["missing"]
    if options.get("no_labels"):
        given["labels"].insert(0, "no")
    return {flag: file_flags.parsed(flag, values) for flag, values in given.items() if values}


def _columns_named(settings: Mapping[str, Any]) -> list[str]:
    """The flags among the settings that name columns."""
    return [
        flag
        for flag in ("rename", "text", "date_format", "recode")
        if isinstance(settings.get(flag), dict | list)
    ]


def _for_its_columns(
    settings: dict[str, Any], argument: str, inputs: Mapping[str, str], options: Mapping[str, Any]
) -> dict[str, Any]:
    """Leave out what names another file's column. A name that no file has stays, to be refused."""
    # Kept for the other inputs: to learn its columns, a file may have to be unpacked or converted.
    known = click.get_current_context().meta.setdefault("columns", {})
    for name in [name for name in inputs if name not in known]:
        known[name] = _names_in(File(_path(inputs[name]), **_settings(name, inputs, options)))
    columns = {name: known[name] for name in inputs}
    elsewhere = set().union(*columns.values()) - columns[argument]
    for flag in _columns_named(settings):
        named = settings[flag]
        own = file_flags.parsed(flag, _scoped(flag, inputs, options)[argument])
        kept = [name for name in named if name.lower() not in elsewhere or _is_place(name, own)]
        settings[flag] = {name: named[name] for name in kept} if isinstance(named, dict) else kept
    return settings


def _is_place(name: str, own: object) -> bool:
    """Whether a column is given by its place, and for this input alone."""
    return name.isdecimal() and isinstance(own, dict) and name in own


def _names_in(file: File) -> set[str]:
    """A file's columns by their old and new names, and by place where they have no name."""
    with session(None) as con:
        names = {name.lower() for name in scans.column_names(file, con)}
    names |= {name[6:] for name in names if re.fullmatch(r"column\d+", name)}
    return names | {new.lower() for old, new in file.new_names.items() if old in names}
