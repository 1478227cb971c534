"""Which columns of a wide table are keys, and not figures. They are given by place, from 0."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Sequence

from episql.errors import InputError
from episql.files import header
from episql.files.cells import Kind, ascii_digits, parse
from episql.files.options import listing
from episql.files.wide.labels import (
    NAMED_LOOKS,
    Look,
    are_words,
    is_figure,
    look,
    names_a_figure,
    names_a_key,
    usual_look,
)


def kept(source: str, keep: Sequence[str | int], tops: list[str]) -> list[int]:
    """Those that the user names. `tops` has the text above each column."""
    places = {str(place + 1): place for place in range(len(tops))}
    places |= {header.unnamed(place): place for place in range(len(tops))}
    places |= {" ".join(top.lower().split()): place for place, top in enumerate(tops) if top}
    wanted = [" ".join(str(name).lower().split()) for name in keep]
    for name, given in zip(wanted, keep, strict=True):
        if name not in places:
            raise InputError(
                f"keep names the column {given!r}, which {source} does not have. Give places from "
                f"1 to {len(tops)}, or some of: {', '.join(filter(None, tops[:30]))}."
            )
    return sorted({places[name] for name in wanted})


def told(source: str, used: list[int], tops: list[str], columns: list[list[str]]) -> list[int]:
    """The columns that hold words or are named as keys are, and any numbers among the first of
    those. One that is unlike both the keys and the figures is asked about."""
    usual = usual_look(tops[place] for place in used)
    odd = [place for place in used if usual is Look.OTHER or look(tops[place]) is Look.OTHER]
    sure = [
        n for n in odd if names_a_key(tops[n], surely=True) or (tops[n] and are_words(columns[n]))
    ]
    first = used[0]
    is_figures = all(map(is_figure, header.filled(columns[first])))
    keys = [] if is_figures and usual in NAMED_LOOKS and first not in odd else [first]
    for count, place in enumerate(used, 1):
        if (place not in odd and place not in keys) or count > len(keys) + 2:
            break
        is_next = count <= len(keys) + 1
        if place in sure or are_words(columns[place]) or (is_next and names_a_key(tops[place])):
            keys = used[:count]
            sure.append(place)
    # Keys may stand on the right, as in a table that is read from there.
    is_guess = keys == [first] and is_figures and bool(tops[first]) and first not in sure
    doubtful = [first] if is_guess and usual is Look.OTHER and used[-1] in sure else []
    if usual is Look.OTHER:
        doubtful += [n for n in keys[1:] if n not in sure]
    keys = sorted({*keys, *sure} - {*doubtful})
    rest = [place for place in used if place not in keys and tops[place]]
    if usual is Look.YEAR:
        keys = sorted({*keys, *(place for place in rest if place in odd)})
        rest = [place for place in rest if place not in odd]
    if doubtful := doubtful + _unlike(rest, usual, tops, columns):
        names = [tops[place] or str(place + 1) for place in keys]
        raise InputError(
            f"{source}: the column {tops[doubtful[0]]!r} is unlike the other columns of figures. "
            f"If it is one of them, add {listing('keep', names)}. If not, add it to that list."
        )
    return keys


def _unlike(places: list[int], usual: Look, tops: list[str], columns: list[list[str]]) -> list[int]:
    places = [place for place in places if look(tops[place]) not in (Look.TOTAL, Look.UNKNOWN)]
    if usual is Look.OTHER:
        named = [n for n in places if names_a_figure(tops[n]) or names_a_key(tops[n])]
        serial = [place for place in places[:1] if _is_serial(columns[place])]
        return serial + (named if 2 * len(named) < len(places) else [])
    if usual is Look.YEAR:
        shapes = {place: re.sub(r"\d+", "9", ascii_digits(tops[place])) for place in places}
        commonest, count = Counter(shapes.values()).most_common(1)[0]
        return [place for place in places if shapes[place] != commonest and count > 1]
    alike = (Look.AGE, Look.NUMBERED) if usual in (Look.AGE, Look.NUMBERED) else (usual,)
    return [place for place in places if look(tops[place]) not in alike]


def _is_serial(cells: list[str]) -> bool:
    numbers = [int(text) for kind, text in map(parse, cells) if kind is Kind.WHOLE]
    return len(numbers) > 4 and all(b == a + 1 for a, b in itertools.pairwise(numbers))
