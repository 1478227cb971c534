"""HTML elements. Text gets onto the page only through `tag`, which escapes it."""

from __future__ import annotations

import html

_VOID = ("meta", "img", "source", "link")


class Markup(str):
    """HTML that is safe as it stands."""


def tag(element: str, /, *children: str | None, **attributes: str) -> Markup:
    """An element. A child that is not `Markup` is text, and None is nothing."""
    opening = element + "".join(
        f' {name.rstrip("_").replace("_", "-")}="{html.escape(value)}"'
        for name, value in attributes.items()
    )
    inner = "".join(
        child if isinstance(child, Markup) else html.escape(child) for child in children if child
    )
    return Markup(f"<{opening}>" if element in _VOID else f"<{opening}>{inner}</{element}>")
