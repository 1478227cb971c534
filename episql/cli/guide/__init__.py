"""What the command line says of itself: its help, and what a mistyped word may have meant.

`catalogue` gives each subcommand its question, its example and its other names. `flag_groups`
sorts flags under headings, `pages` has cloup lay both out, and `suggestions` answers a mistake.
None of them is imported by a call that needs no help.
"""

from __future__ import annotations

import click


class Command(click.Command):
    """A subcommand whose help has an example, and its flags in groups."""

    def get_help(self, ctx: click.Context) -> str:
        from episql.cli.guide import pages

        return pages.of_command(self, ctx)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        typed = list(args)  # The parser uses up its list.
        try:
            return super().parse_args(ctx, args)
        except click.NoSuchOption as error:
            from episql.cli.guide import suggestions

            raise suggestions.for_flag(error.option_name, typed, ctx) from None


class Group(click.Group):
    """A command whose help lists its subcommands by the question that they answer."""

    def get_help(self, ctx: click.Context) -> str:
        from episql.cli.guide import pages

        return pages.of_group(self, ctx)

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        word = args[0]
        try:
            return super().resolve_command(ctx, args)
        except click.NoSuchOption:
            raise
        except click.UsageError:
            from episql.cli.guide import suggestions

            raise suggestions.for_command(word, self, ctx) from None
