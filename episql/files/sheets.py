"""What text files and workbooks have in common: numbered rows of texts."""

from __future__ import annotations

from collections.abc import Generator
from dataclasses import dataclass, field

from episql.errors import InputError
from episql.files.streams import Stored

#: The number of a line or row, and its cells.
Row = tuple[int, list[str]]

#: How many rows are looked at to find the delimiter and the header.
LAYOUT_ROWS = 200


class Misquoted(list[str]):
    """A line that its quotation marks keep from being split, as one cell. It can only be prose."""


@dataclass
class Sheet:
    """The rows of one file. A workbook has no delimiter or encoding, and its rows no set length."""

    file: Stored
    rows: Generator[Row, None, None]
    title: str | None = None
    delimiter: str | None = None
    encoding: str | None = None
    #: Whether its start is CSV as the standard has it, which DuckDB splits just as we do.
    standard: bool = False
    notices: list[str] = field(default_factory=list)

    def place(self, line: int) -> str:
        """Where a row is, for a message."""
        if self.title is None:
            return f"{self.file.name}, line {line}"
        return f"{self.file.name}, sheet {self.title!r}, row {line}"

    def misquoted(self, line: int) -> InputError:
        """The error for a `Misquoted` line that is no title or footnote."""
        return InputError(
            f"{self.place(line)} has a quotation mark that is not closed at the end of its cell. "
            'Close it, and write a mark inside a cell as "".'
        )
