"""The error for an unknown subcommand or flag, with what may have been meant."""

from __future__ import annotations

import difflib
import re
import textwrap
from collections.abc import Mapping, Sequence

import click

from episql.cli.guide import catalogue

_MOST = 4
_LEAST_LIKENESS = 0.7
#: A match that is this much worse than the best is not offered beside it.
_MARGIN = 0.06

#: Words that are a flag here, or that other programs have as a subcommand.
_ADVICE = {
    "help": "For one command, try 'episql COMMAND --help'.",
    "version": "Try 'episql --version'.",
    **dict.fromkeys(
        ["plot", "chart", "graph", "draw"],
        "A measure draws its own result: add --plot FILE.png to it.",
    ),
}

_FLAG_WORDS = {
    "--by": ["group-by", "group", "groups", "stratify"],
    "--where": ["filter", "if", "subset"],
    "--output": ["out", "save", "outfile"],
    "--level": ["ci", "confidence", "conf-level", "alpha"],
    "--per": ["multiplier", "scale"],
    "--encoding": ["code-page", "charset"],
    "--delimiter": ["sep", "separator"],
    "--breaks": ["age-groups", "age-bands", "bins"],
    "--plot": ["chart", "graph", "figure"],
}


def for_command(word: str, group: click.Group, ctx: click.Context) -> click.UsageError:
    """The likeliest subcommands, each with its summary."""
    message = f"No such command {word!r}."
    if advice := _ADVICE.get(word.lower()):
        return click.UsageError(f"{message} {advice}", ctx)
    words = {name: entry.words for name, entry in catalogue.entries().items()}
    words |= {name: () for name in group.list_commands(ctx) if name not in words}
    names = _likeliest(re.sub(r"(?i)^epi[-_]", "", word), words)
    if names:
        message += f" Did you mean {'this' if len(names) == 1 else 'one of these'}?"
    for name in names:
        if command := group.get_command(ctx, name):
            start = f"  {name:<{max(map(len, names))}}  "
            summary = catalogue.summary(command)
            message += "\n" + textwrap.fill(
                summary, 79, initial_indent=start, subsequent_indent=" " * len(start)
            )
    return click.UsageError(message, ctx)


def for_flag(flag: str, typed: Sequence[str], ctx: click.Context) -> click.UsageError:
    """The likeliest flags of the command, or the place of a table that was given as a flag."""
    if not flag.startswith("--"):  # click takes -by for -b and -y.
        flag = next((word.partition("=")[0] for word in typed if word.startswith(flag)), flag)
    message = f"No such option {flag!r}."
    parameters = ctx.command.get_params(ctx)
    for argument in parameters:
        if isinstance(argument, click.Argument) and _plain(argument.name or "") == _plain(flag):
            name = argument.human_readable_name
            return click.UsageError(f"{message} Give {name} with no flag before it.", ctx)
    flags = [name for each in parameters for name in (*each.opts, *each.secondary_opts)]
    words = {name: _FLAG_WORDS.get(name, ()) for name in flags if name.startswith("--")}
    if names := _likeliest(flag, words):
        message += f" Did you mean {' or '.join(names)}?"
    return click.UsageError(message, ctx)


def _likeliest(typed: str, words: Mapping[str, Sequence[str]]) -> list[str]:
    """Names, best first: those known by the word and those that hold it, or else those like it."""
    word = _plain(typed)
    if same := [name for name in words if _plain(name) == word]:
        return same
    known = [name for name in words if word in map(_plain, words[name])]
    part = f"-{_parted(typed)}"
    holding = [name for name in words if len(word) > 2 and part in f"-{name}s"]
    holding.sort(key=lambda name: not f"-{name}s".startswith(part))
    if known or holding:
        return list(dict.fromkeys([*known, *holding]))[:_MOST]
    likeness = {
        name: max(_likeness(word, _plain(other)) for other in (name, *others))
        for name, others in words.items()
    }
    least = max(_LEAST_LIKENESS, max(likeness.values()) - _MARGIN)
    ranked = sorted(likeness, key=lambda name: -likeness[name])
    return [name for name in ranked if likeness[name] >= least][:_MOST]


def _likeness(word: str, other: str) -> float:
    """From 0 to 1. difflib alone makes too much of two swapped letters in a short word."""
    ratio = difflib.SequenceMatcher(None, word, other).ratio()
    return max(ratio, 0.85) if sorted(word) == sorted(other) else ratio


def _parted(word: str) -> str:
    """In lower case and American spelling, with hyphens between its parts."""
    return re.sub(r"[\s_.-]+", "-", word.lower()).strip("-").replace("ardis", "ardiz")


def _plain(word: str) -> str:
    return _parted(word).replace("-", "")
