"""Sheets of workbooks as rows of texts. Each format's module gives `pages`."""

from __future__ import annotations

import contextlib
import itertools
import re
from collections.abc import Generator, Iterator

import duckdb

from episql.errors import EpiSQLError, InputError
from episql.files.attempts import argument_naming
from episql.files.cells import EXACT
from episql.files.header import filled
from episql.files.names import AGE_NAME, CODE_NAME, PEOPLE_NAME, names_amounts
from episql.files.options import File, setting
from episql.files.sheets import LAYOUT_ROWS, Row, Sheet
from episql.files.streams import Stored
from episql.files.wide.labels import NAMED_LOOKS, look
from episql.files.workbooks import excel_xml, ods, xls, xlsx
from episql.files.workbooks.pages import Merges, Page

_READERS = {"xlsx": xlsx.pages, "xls": xls.pages, "ods": ods.pages, "excel_xml": excel_xml.pages}
_LACKS_COLUMN = re.compile(r"\bno column|\bcolumns are\b|does not have")


def sheet(file: Stored, options: File) -> Sheet:
    """The sheet that is named, or else the first that holds a table."""
    with contextlib.ExitStack() as opened, _faults(file):
        pages = _READERS[file.form](file, opened)
        page = _chosen(pages, options.sheet, file)
        notices: list[str] = []
        rows = _rows(page, page.merges(), file, options.skip or 0, opened.pop_all(), notices)
    result = Sheet(file, rows, page.title, notices=notices)
    others = [other.title for other in pages if other is not page and not other.hidden]
    if options.sheet is None and others:
        result.notices.append(
            f"{file.name} is read from its sheet {page.title!r}. To read another "
            f"({', '.join(others)}), use {setting('sheet', '...')}."
        )
    return result


@contextlib.contextmanager
def naming_other_sheets(file: Stored) -> Iterator[None]:
    """Add the list of sheets to an error that may come of reading the wrong one."""
    try:
        yield
    except (EpiSQLError, duckdb.Error) as error:
        message = str(error)
        if (file.name in message or _LACKS_COLUMN.search(message)) and "--sheet" not in message:
            error.args = (message + _other_sheets(file),)
        raise


def _other_sheets(file: Stored) -> str:
    with contextlib.suppress(InputError), contextlib.ExitStack() as opened, _faults(file):
        pages = _READERS[file.form](file, opened)
        titles = [page.title for page in pages if not page.hidden]
        if len(titles) > 1:
            return (
                f" {file.name} was read from its sheet {_chosen(pages, None, file).title!r}. Its "
                f"sheets are: {', '.join(titles)}. Choose one with {setting('sheet', '...')}."
            )
    return ""


@contextlib.contextmanager
def _faults(file: Stored) -> Iterator[None]:
    try:
        yield
    except ImportError:
        raise InputError(
            f"{file.name} is a workbook. To read it, install the extra: pip install 'episql[excel]'"
        ) from None
    except InputError:
        raise
    except Exception as error:  # The libraries raise all sorts for a damaged file.
        kind = "an OpenDocument" if file.form == "ods" else "an Excel"
        raise InputError(
            f"{file.name} cannot be read as {kind} workbook ({str(error) or 'it is malformed'}). "
            "If it is damaged, get it again; if it has a password, save it without."
        ) from None


def _chosen(pages: list[Page], wanted: str | int | None, file: Stored) -> Page:
    if not pages:
        raise InputError(f"{file.name} has no sheet of cells. Check that it is the right file.")
    if wanted is None:
        visible = [page for page in pages if not page.hidden] or pages
        return next((page for page in visible if len(visible) == 1 or _has_table(page)), visible[0])
    if isinstance(wanted, str):
        for page in pages:
            if page.title.strip().lower() == wanted.strip().lower():
                return page
    if str(wanted).isdecimal() and 1 <= int(wanted) <= len(pages):
        return pages[int(wanted) - 1]
    raise InputError(
        f"{file.name} has no sheet {wanted!r}. Set sheet to a place from 1 to {len(pages)}, or to "
        f"one of: {', '.join(page.title for page in pages)}."
    )


def _has_table(page: Page) -> bool:
    return sum(len(filled(cells)) > 1 for cells in itertools.islice(page.rows(), LAYOUT_ROWS)) > 1


def _rows(
    page: Page,
    merges: Merges,
    file: Stored,
    skip: int,
    opened: contextlib.ExitStack,
    notices: list[str],
) -> Generator[Row, None, None]:
    """A label or key merged over several rows belongs to each. A count does not."""
    spread: dict[int, tuple[str, int]] = {}
    headings: dict[int, str] = {}
    told: set[int] = set()
    with opened, _faults(file):
        for number, cells in enumerate(page.rows(), 1):
            while cells and not cells[-1]:
                cells.pop()
            if merges:
                spread = {place: held for place, held in spread.items() if held[1] >= number}
                for place, (text, _) in spread.items() if cells else ():
                    cells += [""] * (place + 1 - len(cells))
                    cells[place] = text
                if not any(text.startswith(EXACT) for text in cells) and not spread:
                    headings |= {place: text for place, text in enumerate(cells) if text}
                for place, text in enumerate(cells):
                    if merges.get((number, place), number) == number:
                        continue
                    if _is_key(text, headings.get(place, ""), is_first=not any(cells[:place])):
                        spread[place] = text, merges[number, place]
                    elif place not in told:
                        told.add(place)
                        notices.append(
                            f"{file.name}, row {number}: the figure in column {place + 1} is "
                            "merged over several rows, and is missing in all but the first. If it "
                            "is a code, unmerge the cells and fill them in."
                        )
            if number > skip:
                yield number, cells


def _is_key(text: str, heading: str, *, is_first: bool) -> bool:
    """Text is; and a whole number that is a year, starts its row, or is named as keys are."""
    if not text.startswith(EXACT):
        return True
    name = heading.strip()
    if names_amounts(name) or look(name) in NAMED_LOOKS:
        return False
    is_named = any(names.fullmatch(name) for names in (AGE_NAME, CODE_NAME, PEOPLE_NAME))
    is_year = re.fullmatch(r"(1[349]|2[015])\d\d", text[1:])
    is_by = argument_naming(name) == "by"
    return text[1:].isdecimal() and bool(is_first or is_named or is_year or is_by)
