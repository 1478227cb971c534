"""A figure with the house style, fonts for its labels, and room for its title, key and notes."""

from __future__ import annotations

import contextlib
import functools
import io
import threading
import unicodedata
import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import matplotlib
from matplotlib import font_manager, ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.legend import Legend

from episql.errors import EpiSQLWarning
from episql.plots import text

INK, GREY, PALE = "#1a1a1a", "#666666", "#c8c8c8"
#: Okabe and Ito's colours for the colour-blind, without their yellow.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#000000", "#cc79a7", "#e69f00", "#56b4e9", "#777777")
BLUE, ORANGE, LIGHT_ORANGE = COLOURS[0], COLOURS[1], "#f6c87a"
#: Colour is never the only difference between two series.
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
DASHES = (
    *("-", (0, (5, 2)), (0, (1, 1.3)), (0, (6, 1.5, 1, 1.5))),
    *((0, (2.5, 1)), (0, (10, 2)), (0, (5, 1, 1, 1, 1, 1)), (0, (1, 3))),
)

_FONT = "DejaVu Sans"
_STYLE = {
    "text.parse_math": False,
    "font.size": 9,
    "text.color": INK,
    "axes.edgecolor": GREY,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "savefig.dpi": 150,
    "svg.hashsalt": "episql",
    "pdf.fonttype": 42,
}
_MARGIN = 0.1
_NARROW = 5.5
#: The mean width of a letter, as a share of the font's size.
_LETTER = 0.56

# Matplotlib's settings are global.
_lock = threading.RLock()


class _Ticks(ticker.MaxNLocator):
    """As many round numbers as there is room to write in full."""

    def __call__(self) -> Sequence[float]:
        axis: Any = self.axis
        room = axis.get_tick_space()  # In labels of about five digits.
        if axis.axis_name == "x":
            longest = max(len(text.number(round(end))) for end in axis.get_view_interval())
            room = room * 4 // max(longest + 1, 5)
        self.set_params(nbins=min(max(room, 2), 8))
        return super().__call__()


class Chart(Figure):
    """A matplotlib figure that keeps its style whenever it is drawn. It needs no pyplot."""

    def __init__(self, *arguments: Any, fonts: Sequence[str] = (_FONT,), **options: Any) -> None:
        self.fonts = list(fonts)
        with self.styled():
            super().__init__(*arguments, **options)
        #: What `frame` sets around the axes.
        self.heading = ""
        self.key: list[tuple[Any, str]] = []
        self.notes: list[str] = []

    @contextlib.contextmanager
    def styled(self) -> Iterator[None]:
        """The settings to draw under. A letter with no font has had its one warning."""
        defaults = {
            name: value
            for name, value in matplotlib.rcParamsDefault.items()
            if name.startswith(("text.", "font.", "axes.", "xtick.", "ytick.", "figure.", "svg."))
        }
        style: Any = defaults | _STYLE | {"font.family": self.fonts}
        with _lock, matplotlib.rc_context(style), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing from")
            yield

    def draw(self, renderer: Any) -> None:
        with self.styled():
            super().draw(renderer)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with self.styled():
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        """For notebooks."""
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=110)
        return picture.getvalue()

    @property
    def is_narrow(self) -> bool:
        """Whether it is for a phone or one column of a page."""
        return self.get_figwidth() < _NARROW

    def letters(self, share: float = 1, size: float = 9) -> int:
        """About how many letters fit in a share of the width."""
        return int(share * (self.get_figwidth() - 2 * _MARGIN) * 72 / (size * _LETTER))

    def body(self, height: float) -> Axes:
        """The axes, with so many inches for them and their labels."""
        self.set_figheight(height)
        return self.add_subplot()

    def frame(self, subtitle: str) -> None:
        """Add the title and key above the axes and the notes below, growing to hold them."""
        above: list[Artist] = [self._paragraph(self.heading, 12, INK)]
        if subtitle:
            above.append(self._paragraph(subtitle, 9, GREY))
        if self.key:
            above.append(self._legend())
        below = [self._paragraph(" ".join(self.notes), 8, GREY)] if self.notes else []
        top, bottom = (
            _MARGIN + sum(self._height(item) for item in part) for part in (above, below)
        )
        height = self.get_figheight() + top + bottom
        self.set_figheight(height)
        for items, y in ((above, height - _MARGIN), (below, bottom - _MARGIN / 2)):
            for item in items:
                place = (_MARGIN / self.get_figwidth(), y / height)
                if isinstance(item, Legend):
                    item.set_bbox_to_anchor(place)
                else:
                    item.set(position=place)
                item.set_in_layout(False)
                y -= self._height(item)
        rect = (0, bottom / height, 1, 1 - (top + bottom) / height)
        self.set_layout_engine("constrained", rect=rect, w_pad=_MARGIN)

    def _paragraph(self, words: str, size: float, colour: str) -> Artist:
        paragraph = self.text(0, 0, "", size=size, color=colour, va="top")
        for letters in range(self.letters(1.12, size), 8, -2):
            paragraph.set_text(text.wrapped(words, letters))
            if self._fits(paragraph):
                break
        return paragraph

    def _legend(self) -> Legend:
        handles = [handle for handle, _ in self.key]
        for columns in range(min(len(handles), 4), 0, -1):
            # Labels are set afterwards: matplotlib leaves out any that starts with an underscore.
            legend = self.legend(
                handles,
                ["x"] * len(handles),
                loc="upper left",
                ncols=columns,
                borderaxespad=0,
                borderpad=0.2,
                handlelength=2.8,
                columnspacing=1.2,
            )
            for entry, (_, label) in zip(legend.get_texts(), self.key, strict=True):
                entry.set_text(text.fitted(label, self.letters(0.8)))
            for sample in legend.get_lines():
                sample.set(markersize=max(sample.get_markersize(), 4.5), markeredgewidth=1, alpha=1)
            if columns == 1 or self._fits(legend):
                break
            legend.remove()
        return legend

    def _fits(self, item: Artist) -> bool:
        return bool(item.get_window_extent().width / self.dpi <= self.get_figwidth() - 2 * _MARGIN)

    def _height(self, item: Artist) -> float:
        return float(item.get_window_extent().height / self.dpi) + 0.06

    def number_axis(self, axis: Axis, label: str, *, log: bool = False) -> None:
        """Plain numbers and a grid. Call it once the limits of the axis are set."""
        if log:
            low, high = axis.get_view_interval()
            spans = ((1e6, None), (200, (1,)), (8, (1, 2, 5)), (3, (1, 1.5, 2, 3, 5, 7)))
            if self.is_narrow and axis.axis_name == "x":  # type: ignore[attr-defined]
                spans = ((1e3, None), (20, (1,)), (5, (1, 2, 5)), (3, (1, 1.5, 2, 3, 5, 7)))
            steps = [steps for span, steps in spans if high / low > span]
            if not steps:
                axis.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 5, 10]))
            elif steps[0]:
                axis.set_major_locator(ticker.LogLocator(subs=steps[0], numticks=20))
            axis.set_minor_locator(ticker.NullLocator())
            label += " (log scale)"
        else:
            axis.set_major_locator(_Ticks(steps=[1, 2, 5, 10]))
        axis.set_major_formatter(lambda value, _: text.number(value))
        axis.set_label_text(text.wrapped(label, min(self.letters(0.62), 45)))
        axis.grid(True)


def fonts_for(labels: Iterable[str]) -> list[str]:
    """DejaVu Sans, which matplotlib brings, then installed fonts for the letters that it lacks."""
    labels = list(labels)
    wanted = {letter for label in labels for letter in label}
    wanted = {letter for letter in wanted if unicodedata.category(letter)[0] not in "CZ"}
    fonts: list[str] = []
    for name, path in _installed_fonts():
        if not wanted and fonts:
            return fonts
        if found := {letter for letter in wanted if ord(letter) in _letters_of(path)}:
            wanted -= found
        if found or name == _FONT:
            fonts.append(name)
    if wanted and _add_new_fonts():
        return fonts_for(labels)
    if wanted:
        letter = min(wanted)
        warnings.warn(
            f"No font has the letter {letter!r} ({unicodedata.name(letter, 'unnamed')}), so boxes "
            "stand in for it. Install one, such as Noto Sans for that script.",
            EpiSQLWarning,
            stacklevel=4,
        )
    return fonts


def _add_new_fonts() -> bool:
    """Whether fonts were installed after matplotlib made its list, which it never makes again."""
    listed = font_manager.fontManager.ttflist
    before = len(listed)
    while _unlisted_fonts():
        with contextlib.suppress(OSError, RuntimeError):
            font_manager.fontManager.addfont(_unlisted_fonts().pop())
    return len(listed) > before


@functools.cache
def _unlisted_fonts() -> list[str]:
    listed = {font.fname for font in font_manager.fontManager.ttflist}
    return sorted(set(font_manager.findSystemFonts()) - listed)


def _installed_fonts() -> list[tuple[str, str]]:
    """A regular face of each family, the plainest first. Last Resort has only boxes."""
    faces = {
        font.name: font.fname
        for font in font_manager.fontManager.ttflist
        if (font.style, font.weight) == ("normal", 400)
        and not any(word in font.name for word in ("Last Resort", "LastResort", "Emoji"))
    }
    return sorted(
        faces.items(),
        key=lambda face: (face[0] != _FONT, not face[0].startswith("Noto Sans"), face[0]),
    )


@functools.cache
def _letters_of(path: str) -> frozenset[int]:
    try:
        return frozenset(font_manager.get_font(path).get_charmap())
    except (OSError, RuntimeError):  # Removed or damaged since matplotlib listed it.
        return frozenset()
