"""Publishers' layouts that are known on sight, a file each.

To add one, give its module a `LAYOUT` and list it here. `who` is apart: its files are large and
tidy, so it reshapes their query and not their rows.
"""

from __future__ import annotations

from episql.files import wonder
from episql.files.cells import label
from episql.files.layouts import eurostat, tabnet, who
from episql.files.layouts.layout import Layout, Sight
from episql.files.options import File
from episql.files.sheets import Row, Sheet

WONDER = Layout(
    lambda sight: wonder.is_export(sight.names, sight.below),
    rows=lambda sight, below: wonder.rows(sight.sheet, sight.names, below),
    spare=("notes",),
)
_LAYOUTS = (WONDER, eurostat.LAYOUT, tabnet.LAYOUT)


def known(sight: Sight) -> Layout | None:
    """The layout of a table, if it is a publisher's."""
    return next((layout for layout in _LAYOUTS if layout.is_of(sight)), None)


def is_made_long(sheet: Sheet, start: list[Row], options: File) -> bool:
    """Whether a table is one that its layout makes long, so that `wide` only names a column."""
    names = [label(cell) for _, cells in start[:1] for cell in cells]
    layout = known(Sight(sheet, [], names, start[1:], options))
    return bool(layout and layout.long) or who.stem_of(names) is not None
