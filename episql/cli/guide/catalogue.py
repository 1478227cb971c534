"""The entries of `catalogue.toml`."""

from __future__ import annotations

import functools
import inspect
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import click


@dataclass(frozen=True)
class Entry:
    """What the help says of one subcommand, beyond its docstring."""

    question: str
    about: str
    example: Sequence[str]
    words: Sequence[str] = ()


@functools.cache
def entries() -> dict[str, Entry]:
    """By the subcommand's name, in the order of the help."""
    listed = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
    return {
        name: Entry(section["question"], **entry)
        for section in listed["section"]
        for name, entry in section.items()
        if name != "question"
    }


def summary(command: click.Command) -> str:
    """The first paragraph of a subcommand's help, whole. click would cut it to fit a line."""
    return " ".join(inspect.cleandoc(command.help or "").partition("\n\n")[0].split())
