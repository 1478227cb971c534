"""The pages of help.

cloup lays each out from a stand-in for the command. The commands themselves stay click's, so that
a call neither imports cloup nor builds any subcommand but its own.
"""

from __future__ import annotations

import copy
import inspect
import os
import re

import click
import cloup

from episql.cli.guide import catalogue
from episql.cli.guide.flag_groups import REMARKS, Heading, heading

_EXAMPLE_WIDTH = 74
# A flag and its value, or a word. Text in quotes is one word.
_PIECE = re.compile(r'(?:-\S+ (?!-))?(?:"[^"]*"|\S+)')


def of_group(group: click.Group, ctx: click.Context) -> str:
    """Every subcommand with its whole summary, under the question that it answers."""
    entries = catalogue.entries()
    page = cloup.Group(
        group.name, params=group.params, help=group.help, epilog=group.epilog, align_sections=False
    )
    questions = dict.fromkeys(entry.question for entry in entries.values())
    sections = {question: cloup.Section(question) for question in questions}
    for name in dict.fromkeys([*entries, *group.list_commands(ctx)]):
        if command := group.get_command(ctx, name):
            section = sections[entries[name].question] if name in entries else None
            listed = click.Command(name, short_help=catalogue.summary(command))
            page.add_command(listed, section=section)
    # cloup ends each heading with a colon, which a question does not need.
    return _laid_out(page, ctx).replace("?:\n", "?\n")


def of_command(command: click.Command, ctx: click.Context) -> str:
    """What a subcommand does, an example, and its flags in groups."""
    paragraphs = [inspect.cleandoc(command.help or "")]
    if entry := catalogue.entries().get(command.name or ""):
        lines = "\n".join(f"  {line}" for typed in entry.example for line in _folded(typed))
        paragraphs += [f"Example: {entry.about}", f"\b\n{lines}"]  # \b keeps lines as they are.
    page = cloup.Command(
        command.name,
        params=_grouped(command.params),
        help="\n\n".join(paragraphs),
        align_option_groups=False,
        formatter_settings={"col1_max_width": 26},
    )
    return _laid_out(page, ctx)


def _grouped(parameters: list[click.Parameter]) -> list[click.Parameter]:
    """Copies, since cloup finds a flag's group in an attribute, and commands share flags."""
    arguments = [each for each in parameters if isinstance(each, click.Argument)]
    options = [copy.copy(each) for each in parameters if isinstance(each, click.Option)]
    names = [each.name for each in parameters]
    headings = {option: heading(option, names) for option in options}
    if len(set(headings.values())) < 2:
        return parameters
    an_input = next((each.name for each in arguments if each.required), "NAME")
    grouped: list[click.Parameter] = [*arguments]
    for title in Heading:
        group = cloup.OptionGroup(title.value, REMARKS.get(title, "").format(input=an_input))
        for option in options:
            if headings[option] is title:
                vars(option)["group"] = group
                grouped.append(option)
    return grouped


def _folded(typed: str) -> list[str]:
    """A command in lines that can be pasted. Windows's two shells agree on no way to fold one."""
    first, *pieces = _PIECE.findall(typed)
    lines = [first]
    for piece in pieces:
        if os.name != "nt" and len(f"{lines[-1]} {piece} \\") > _EXAMPLE_WIDTH:
            lines[-1] += " \\"
            lines.append(f"    {piece}")
        else:
            lines[-1] += f" {piece}"
    return lines


def _laid_out(page: click.Command, ctx: click.Context) -> str:
    context = cloup.Context(
        page, ctx.parent, ctx.info_name, help_option_names=ctx.help_option_names
    )
    return page.get_help(context)
