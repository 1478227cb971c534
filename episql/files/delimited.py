"""Text files as rows: finding the delimiter, and splitting lines at it."""

from __future__ import annotations

import csv
import itertools
import re
from collections import Counter, deque
from collections.abc import Generator, Iterable, Iterator

from episql.errors import InputError
from episql.files import encodings, limits
from episql.files.options import File
from episql.files.sheets import LAYOUT_ROWS, Misquoted, Row, Sheet
from episql.files.streams import Stored

#: Columns set apart by two or more spaces, so that a label may hold single ones.
_WIDE_GAPS = "  "
_MOST_MISQUOTED = 500


def sheet(file: Stored, options: File, *, thorough: bool) -> Sheet:
    """A text file's rows, from below the lines that `skip` names."""
    encoding, line = options.encoding, 0
    if encoding is None:
        encoding, line = encodings.detect(file, thorough=thorough)
    skip = options.skip or 0
    lines = itertools.islice(_lines(file, encoding), skip, None)
    start = list(itertools.islice(lines, LAYOUT_ROWS))
    delimiter = options.delimiter
    if start and (declared := re.fullmatch(r'"?sep=(.)"?\s*', start[0])):
        delimiter, start[0] = delimiter or declared[1], "\n"
    if start and re.match(r"(?i)\s*(<(!doctype|\?xml|html|table)|\[?\s*\{\s*\")", start[0]):
        raise InputError(f"{file.name} is HTML, XML or JSON. Save it as CSV or .xlsx.")
    if delimiter is None:
        delimiter = _delimiter(start) or _spacing(start) or ","
    elif delimiter == " ":
        delimiter = _spacing(start) or " "
    rows = numbered(itertools.chain(start, lines), delimiter, skip, file.name)
    result = Sheet(file, rows, None, delimiter, encoding, _is_standard(start, delimiter))
    result.notices += encodings.notices(file, encoding, line, given=bool(options.encoding))
    return result


def _lines(file: Stored, encoding: str) -> Iterator[str]:
    rest, count = "", 0
    for text in encodings.decode(file, encoding):
        *lines, rest = (rest + text).split("\n")
        if len(lines[0] if lines else rest) > limits.LINE_CHARACTERS:
            raise InputError(
                f"{file.name}, line {count + 1} is longer than the limit of "
                f"{limits.LINE_CHARACTERS:,} characters. Check that the file is a table."
            )
        count += len(lines)
        yield from [line + "\n" for line in lines]
    if rest:
        yield rest


def _split(lines: Iterable[str], delimiter: str, *, strict: bool = False) -> Iterator[list[str]]:
    """One list of cells for each row. Spaces around a quoted cell are not part of it."""
    csv.field_size_limit(max(csv.field_size_limit(), limits.LINE_CHARACTERS))
    if delimiter == _WIDE_GAPS:
        return (re.split(r"\s{2,}", line.strip()) for line in lines)
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    else:
        padded = re.compile(rf'(?<!")((?:"")*") +(?={re.escape(delimiter)}|$)')
        lines = (_unpadded(line, padded) if '" ' in line else line for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _unpadded(line: str, padded: re.Pattern[str]) -> str:
    def closing(match: re.Match[str]) -> str:
        return match[0] if line.count('"', 0, match.end()) % 2 else match[1]

    return padded.sub(closing, line)


def numbered(
    lines: Iterable[str], delimiter: str, skip: int, name: str
) -> Generator[Row, None, None]:
    """The rows, numbered by their first line. After a misquoted line, the next starts a row."""
    lines, line = iter(lines), skip + 1
    taken: list[str] = []
    again: deque[str] = deque()

    def watched() -> Iterator[str]:
        while text := again.popleft() if again else next(lines, ""):
            taken.append(text)
            yield text

    for _ in range(_MOST_MISQUOTED):
        try:
            for cells in _split(watched(), delimiter, strict=True):
                yield line, cells
                line += len(taken)
                taken.clear()
            return
        except csv.Error:
            yield line, Misquoted([taken[0].strip()])
            line += 1
            again.extendleft(reversed(taken[1:]))
            taken.clear()
    raise InputError(
        f"{name} has {_MOST_MISQUOTED} lines with a quotation mark that is not closed, down to "
        f'line {line - 1}. Close them, and write a mark inside a cell as "".'
    )


def _widths(lines: list[str], delimiter: str) -> list[int]:
    """The number of cells in each row that is not empty, down to a rule such as WONDER's ---."""
    lines = [line for line in lines if line.strip() and not line.startswith("# ")]
    end = next((n for n, line in enumerate(lines) if n > 1 and line.startswith('"---"')), None)
    try:
        return [len(cells) for cells in _split(lines[:end], delimiter)]
    except csv.Error:
        return []


def _usual(widths: list[int]) -> tuple[int, int]:
    """The commonest width above 1, and the number of rows that have it."""
    counts = Counter(width for width in widths if width > 1)
    return max(counts.items(), key=lambda item: item[::-1], default=(1, 0))


def _delimiter(lines: list[str]) -> str | None:
    """The one that splits most rows alike. Commas also stand in numbers and prose, so they lose
    to any other that splits the header too."""
    widths = {delimiter: _widths(lines, delimiter) for delimiter in "\t;|,"}
    usual = {delimiter: _usual(found) for delimiter, found in widths.items()}
    best = max("\t;|", key=lambda delimiter: usual[delimiter][1])
    (width, rows), (comma_width, comma_rows) = usual[best], usual[","]
    if rows and 2 * rows > comma_rows:
        above = widths[best].index(width) - 1
        in_cells = above >= 0 and set(widths[","][above : above + rows + 1]) == {comma_width}
        if comma_rows <= rows or not in_cells:
            return best
    spacing = _spacing(lines)
    is_aligned = spacing and _usual(_widths(lines, spacing))[1] > comma_rows
    if spacing and is_aligned and not _has_gaps_in_cells(lines, spacing):
        return None
    return "," if comma_rows else None


def _has_gaps_in_cells(lines: list[str], gap: str) -> bool:
    """Whether the gaps are within the cells of CSV, whose header and rows all have commas."""
    lines = [line for line in lines if line.strip()]
    widths = [sum(_widths([line], gap)) for line in lines]
    width = _usual(widths)[0]
    spaced = [place for place, found in enumerate(widths) if found == width]
    if not spaced or any(sum(_widths([lines[place]], ",")) < 2 for place in spaced):
        return False
    first, above = lines[spaced[0]], lines[max(spaced[0] - 1, 0)]
    return bool(re.search(r"[^\d\s],\S|\S,[^\d\s]", first)) or (above != first and "," in above)


def _spacing(lines: list[str]) -> str | None:
    """How aligned columns are set apart, or None for one column of labels with spaces in them."""
    if not any(re.search(r'\S {2,}\S|" ["\d]| [\d.]+ *$', line) for line in lines):
        return None
    found = []
    is_quoted = any(re.match(r' *"[^"]*" +"', line) for line in lines)
    for gap in (_WIDE_GAPS, " "):
        widths = _widths(lines, gap)
        rows = _usual(widths)[1]
        if rows > 1 and (gap == _WIDE_GAPS or widths[0] > 1 or is_quoted):
            found.append((rows, gap == _WIDE_GAPS, gap, len(widths)))
    rows, _, gap, total = max(found, default=(0, False, " ", 0))
    return gap if 2 * rows > total else None


def _is_standard(lines: list[str], delimiter: str) -> bool:
    if delimiter.startswith(" ") or not delimiter.isascii():
        return False
    try:
        return list(csv.reader(lines, delimiter=delimiter)) == list(_split(lines, delimiter))
    except csv.Error:
        return False
