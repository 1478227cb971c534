"""What the columns of some tables hold, gathered a batch of rows at a time."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from episql.files.cells import BLANK, NUMBERS, Kind, label, parse
from episql.files.names import AMOUNT_NAME, PERCENT_NAME, names_amounts
from episql.files.options import File
from episql.files.sheets import Row, Sheet
from episql.files.tables import Table

_MONTH = (
    "(?:jan|fe[bv]|mar|a[pb]r|avr|ma[yi]|jun|jul|aug|ago|se[pt]|o[ckut]t|nov|de[cz]|ene|dic"
    "|[ก-ฮเ][ก-๎]{0,2}\\.[ก-ฮ])[a-z]*\\.?"
)
#: Texts whose presence decides how a column is read.
_SHAPES = {
    "band": r"\d{1,3} ?[-–] ?\d{1,3}|\d{1,3} ?\+|[<>] ?\d{1,3}",
    "short date": rf"(?i:\d\d?[-/. ]+{_MONTH}|{_MONTH}[-/. ]+\d\d?)",
    "date": r"\d\d?[-/.]\d\d?[-/.]\d{4}|\d{4}[/.]\d\d?[/.]\d\d?|\d\d?[- ][A-Za-z]{3}[- ]\d{4}",
    "two capitals": r"[A-Z]{2}",
}
_SHAPE = re.compile("|".join(f"({shape})" for shape in _SHAPES.values()), re.ASCII)
_SAMPLE_SIZE = 100
_MOST_USUAL = 150
_SHARE_FRESH = 0.02


@dataclass
class Sighting:
    """The first cell of some kind in a column, and how many there are."""

    text: str
    line: int
    place: str
    count: int = 0


@dataclass
class Profile:
    """The kinds and shapes of the cells in one column."""

    name: str
    options: File
    delimiter: str | None
    kinds: dict[Kind, Sighting] = field(default_factory=dict)
    shapes: dict[str, Sighting] = field(default_factory=dict)
    #: The cells that may stand for a missing value, as written.
    markers: set[str] = field(default_factory=set)
    #: The texts shaped like 31/12/2020, and the first few texts of any kind.
    dates: set[str] = field(default_factory=set)
    sample: set[str] = field(default_factory=set)
    #: Whether some cell is not as it is to be read: as a label, or as a value of its kind.
    untidy_labels: bool = False
    untidy_values: bool = False
    #: Which of point and comma stand in its numbers.
    marks: set[str] = field(default_factory=set)
    spare: bool = True
    #: Texts that nearly every row holds one of, where the first rows show that.
    usual: set[str] = field(default_factory=set)
    #: Whether some figure has other digits, gaps or signs, padding apart.
    untidy_figures: bool = False

    def parse(self, cell: str) -> tuple[Kind, str]:
        """`cells.parse`, with the user's markers, and without % where the name says so."""
        if self.options.missing and label(cell) in self.options.missing:
            return Kind.EMPTY, ""
        if "%" in cell and PERCENT_NAME.fullmatch(self.name):
            figure = parse(label(cell).removesuffix("%"))
            return figure if figure[0] is not Kind.TEXT else parse(cell)
        return parse(cell)

    def add(self, cells: Sequence[str], lines: Sequence[int], sheet: Sheet) -> None:
        """Take in more of the column."""

        def first(cell: str) -> Sighting:
            line = lines[cells.index(cell)]
            return Sighting(label(cell), line, sheet.place(line))

        for cell, count in Counter(cells).items():
            kind, text = self.parse(cell)
            if kind not in self.kinds:
                self.kinds[kind] = first(cell)
            self.kinds[kind].count += count
            if text != cell:
                self.untidy_values |= kind is not Kind.TEXT
                self.untidy_figures |= kind not in (Kind.TEXT, *BLANK) and text != label(cell)
                self.untidy_labels |= label(cell) != cell or kind is Kind.EMPTY
            if len(self.sample) < _SAMPLE_SIZE and kind not in (Kind.EMPTY, Kind.MARKER):
                self.sample.add(text)
            if kind is Kind.MARKER:
                self.markers.add(cell)
            elif kind is Kind.WHOLE:
                if len(text) == 5 and "3" < text < "6" and "serial date" not in self.shapes:
                    self.shapes["serial date"] = first(cell)
            elif kind in NUMBERS:
                self.marks.update(mark for mark in ".," if mark in text)
            elif kind is Kind.TEXT and (match := _SHAPE.fullmatch(text)):
                shape = list(_SHAPES)[(match.lastindex or 0) - 1]
                if shape not in self.shapes:
                    self.shapes[shape] = first(cell)
                self.shapes[shape].count += count
                if shape == "date":
                    self.dates.add(text)

    def find_usual(self, cells: Sequence[str]) -> None:
        """Note the texts of these rows if they are few, and the later rows bring hardly any new."""
        half = len(cells) // 2
        early = set(cells[:half])
        fresh = sum(cell not in early for cell in cells[half:])
        if len(self.usual | early) <= _MOST_USUAL and fresh <= _SHARE_FRESH * half:
            self.usual.update(cell.strip(" ") for cell in cells)

    @property
    def is_amount(self) -> bool:
        """Whether it counts people or events, by its old or new name or by its use in the call."""
        name = self.options.new_name(self.name)
        return names_amounts(name) or bool(AMOUNT_NAME.fullmatch(self.name))

    def count(self, *kinds: Kind) -> int:
        """The number of cells of these kinds."""
        return sum(self.kinds[kind].count for kind in kinds if kind in self.kinds)

    def is_all(self, shape: str) -> bool:
        """Whether it has labels, and all have this shape."""
        return shape in self.shapes and self.shapes[shape].count == self.count(Kind.TEXT)


class Profiles(dict[str, Profile]):
    """The profiles of the columns of one input, by lower-case name, across all of its files."""

    def add(
        self, table: Table, rows: list[Row], options: File, added: Mapping[str, str] | None = None
    ) -> list[tuple[str, ...]]:
        """Take in a batch of rows and the cells `added` to each, and give them back as columns."""
        added, lines = added or {}, [line for line, _ in rows]
        columns = list(zip(*(cells for _, cells in rows), strict=True)) or [()] * len(table.names)
        columns += [(cell,) * len(rows) for cell in added.values()]
        for name, cells in zip([*table.names, *added], columns, strict=True):
            profile = self.setdefault(name.lower(), Profile(name, options, table.sheet.delimiter))
            profile.spare &= name in table.spare
            profile.add(cells, lines, table.sheet)
        return columns
