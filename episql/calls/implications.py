"""What a condition on one table's columns says of another table."""

from __future__ import annotations

from collections.abc import Callable

from episql.calls.filters import Condition, columns_in, parsed

#: Gives a piece of a condition in another table's terms, or None if it has none.
Rewrite = Callable[[Condition], Condition | None]


def implied(condition: Condition, rewrite: Rewrite) -> tuple[Condition | None, bool]:
    """The most that follows from a condition in the terms of `rewrite`, and whether that is all.

    `(year = 2020 AND cause = 'A') OR (year = 2020 AND cause = 'B')` implies `year = 2020`.
    """
    from sqlglot import exp

    def of(node: exp.Expr, is_negated: bool) -> tuple[Condition | None, bool]:
        text = node.sql(dialect="duckdb")
        if whole := rewrite(Condition(f"NOT ({text})" if is_negated else text, columns_in(node))):
            return whole, True
        if isinstance(node, exp.Paren | exp.Not):
            return of(node.this, is_negated != isinstance(node, exp.Not))
        if not isinstance(node, exp.And | exp.Or):
            return None, False
        sides = [of(side, is_negated) for side in (node.left, node.right)]
        known = [part for part, _ in sides if part]
        needs_both = isinstance(node, exp.And) != is_negated
        if not known or (len(known) == 1 and not needs_both):
            return None, False
        return joined(known, "AND" if needs_both else "OR"), all(exact for _, exact in sides)

    return of(parsed(condition), is_negated=False)


def within(condition: Condition, columns: frozenset[str]) -> Condition | None:
    """What a condition says of some columns alone."""
    return implied(condition, lambda part: part if part.columns and part.fits(columns) else None)[0]


def joined(parts: list[Condition], word: str = "AND") -> Condition:
    """One condition from several."""
    if len(parts) == 1:
        return parts[0]
    return Condition(
        f" {word} ".join(f"({part.sql})" for part in parts),
        frozenset().union(*(part.columns for part in parts)),
        is_local=any(part.is_local for part in parts),
    )
