"""The HTML of a report."""

from __future__ import annotations

import base64
import io
from collections.abc import Iterable
from pathlib import Path

from episql.errors import EpiSQLError
from episql.plots import plot, text
from episql.reports import cautions, methods
from episql.reports.findings import Findings
from episql.reports.markup import Markup, tag
from episql.reports.publishing import Figures
from episql.reports.registry import Registry
from episql.reports.sections.parts import Section, by_anchor
from episql.reports.tables import table_of

#: The browser itself refuses scripts and the network.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_PHONE = "(max-width: 560px)"
_PHONE_INCHES = 3.9


def render(registry: Registry, sections: Iterable[Section], title: str, notice: str | None) -> str:
    """The whole page. Each section is drawn as it comes, while the next may still be computed."""
    listed, written = [], {}
    for section in sections:
        listed.append(section)
        if section.exhibits or section.is_fault:
            written[section.anchor] = _section(registry, section)
    absent = [section for section in listed if section.anchor not in written]
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=_POLICY),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", title),
        tag("link", rel="icon", href="data:,"),
        tag("style", Markup(Path(__file__).with_name("page.css").read_text(encoding="utf-8"))),
    )
    errors = "The data have errors. Read them under Data quality before using any figure."
    warnings = [
        notice,
        errors if cautions.count_errors(listed) else None,
        *cautions.doubts(registry),
        *registry.notices,
    ]
    header = tag(
        "header",
        tag("h1", title, dir="auto"),
        *(tag("p", words, class_="notice", dir="auto") for words in warnings if words),
    )
    contents = [(s.anchor, s.title) for s in listed if s.anchor in written] + [
        ("methods", "Methods")
    ]
    links = tag("nav", *(tag("a", name, href=f"#{anchor}") for anchor, name in contents))
    closing = tag(
        "section",
        tag("h2", "Methods"),
        *(tag("p", words) for words in methods.paragraphs(registry, listed)),
        tag("h3", "Not in this report") if absent else None,
        *(tag("p", tag("b", f"{s.title}. "), s.reason) for s in absent),
        id="methods",
    )
    opening = _findings(Findings(Figures(registry), by_anchor(listed)), registry.given["level"])
    main = tag("main", opening, _facts(registry), links, *written.values(), closing)
    page = tag("html", head, tag("body", header, main), lang="en")
    return f"<!DOCTYPE html>\n{page}\n"


def _findings(findings: Findings, level: float) -> Markup | None:
    if not findings.sentences:
        return None
    headlines = (
        tag(
            "li",
            tag("b", line.value),
            tag("span", f" {line.name} "),
            line.limits and tag("small", f"{100 * level:g}% limits {line.limits}"),
        )
        for line in findings.headlines
    )
    doubts = "; ".join(findings.doubts)
    return tag(
        "section",
        tag("ul", *headlines, class_="headlines"),
        *(tag("p", sentence) for sentence in findings.sentences),
        doubts and tag("p", f"Read these figures with care: {doubts}.", class_="notice"),
        id="findings",
    )


def _facts(registry: Registry) -> Markup:
    periods = [text.key(period) for period in registry.periods]
    population = registry.inputs.get("population")
    facts = {
        "Deaths": registry.inputs["deaths"].name,
        "Population": population.name if population else None,
        "Years read": " to ".join(dict.fromkeys(periods[:1] + periods[-1:])),
        "Only where": registry.given["where"],
        "Compared by": text.joined(registry.by),
    }
    pairs = ((tag("dt", name), tag("dd", tag("bdi", fact))) for name, fact in facts.items() if fact)
    return tag("dl", *(part for pair in pairs for part in pair))


def _section(registry: Registry, section: Section) -> Markup:
    heading = tag("h2", section.title)
    if section.is_fault:
        reason = tag("p", f"This could not be computed. {section.reason}", class_="notice")
        return tag("section", heading, reason, id=section.anchor)
    parts, opening = [], [heading, tag("p", section.summary)]
    for exhibit in section.exhibits:
        title = exhibit.subtitle and tag("h3", exhibit.subtitle)
        parts.append(tag("div", *opening, title, _figure(registry, exhibit), class_="lead"))
        if exhibit.table:
            parts += table_of(exhibit, exhibit.table, registry.given["level"])
        parts.append(tag("details", tag("summary", "SQL"), tag("pre", tag("code", exhibit.sql))))
        opening = []
    return tag("section", *parts, id=section.anchor)


def _figure(registry: Registry, exhibit: Section) -> Markup | None:
    """Drawn twice, since a wide figure shrunk to a phone cannot be read."""
    drawn = exhibit.drawn
    if drawn is None:
        return None
    marks = drawn["events" if "share" in drawn.column_names else "estimate"]
    if marks.null_count == drawn.num_rows:
        return None
    period = registry.period if registry.period in drawn.column_names else None
    try:
        wide = plot(drawn, kind=exhibit.kind, period=period)
        narrow = plot(drawn, kind=exhibit.kind, period=period, width=_PHONE_INCHES)
    except EpiSQLError as error:
        return tag("p", f"There is no figure. {error}")
    addresses = []
    for chart in (wide, narrow):
        picture = io.BytesIO()
        chart.savefig(picture, format="svg", metadata={"Date": None, "Creator": None})
        addresses.append(
            f"data:image/svg+xml;base64,{base64.b64encode(picture.getvalue()).decode()}"
        )
    return tag(
        "picture",
        tag("source", media=f"screen and {_PHONE}", srcset=addresses[1]),
        tag("img", src=addresses[0], alt=f"Figure: {wide.heading}."),
    )
