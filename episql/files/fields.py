"""The fields that were cut from fixed-width records, as a table like that of any other file."""

from __future__ import annotations

import csv
from collections.abc import Generator
from dataclasses import dataclass

from episql.files import limits
from episql.files.body import Body
from episql.files.options import File
from episql.files.sheets import Row, Sheet
from episql.files.streams import Stored
from episql.files.tables import Table, open_table

DELIMITER = "\t"
#: The name of the last column, for DuckDB.
LINE = "_epi_line"


@dataclass(frozen=True, kw_only=True)
class Fields(Stored):
    """The fields of each record, and then its line, in UTF-8 with no header."""

    names: tuple[str, ...]
    notices: tuple[str, ...]

    def table(self) -> Table:
        """Every record is a row: none is taken for a title, a footnote or an empty row."""
        sheet = Sheet(self, self._rows(), None, DELIMITER, "utf-8", True, list(self.notices))
        names = list(self.names)
        return Table(
            sheet,
            names,
            0,
            Body(sheet, names, ()),
            sheet.rows,
            set(),
            is_wonder=False,
            headed=False,
        )

    def _rows(self) -> Generator[Row, None, None]:
        csv.field_size_limit(max(csv.field_size_limit(), limits.LINE_CHARACTERS))
        with open(self.path, encoding="utf-8", newline="") as file:
            for *cells, line in csv.reader(file, delimiter=DELIMITER):
                yield int(line), cells


def opened(file: Stored, options: File, *, thorough: bool) -> Table:
    """The table of any file that is not Parquet."""
    if isinstance(file, Fields):
        return file.table()
    return open_table(file, options, thorough=thorough)
