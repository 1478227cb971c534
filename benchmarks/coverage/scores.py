"""How often 95% limits miss the truth or a 5% test rejects it, and whether the row says so."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

#: No method may be wrong without a word more often than this.
BAR = 0.10


@dataclass(frozen=True)
class Score:
    """One method in one setting. `wrong` is a share of the answered draws, the others of all."""

    method: str
    setting: str
    draws: int
    wrong: float
    silently_wrong: float
    noted: float
    blank: float

    @property
    def passes(self) -> bool:
        """Whether it is under the bar, within two standard errors of the simulation."""
        return self.silently_wrong <= BAR + 2 * np.sqrt(BAR * (1 - BAR) / self.draws)


def of_limits(method: str, setting: str, rows: pa.Table, truth: float | np.ndarray) -> Score:
    """The score of a result with a row for each draw."""
    lower, upper = _figures(rows, "ci_lower"), _figures(rows, "ci_upper")
    # A single limit can miss too.
    missed = (lower > truth) | (upper < truth)
    return _score(method, setting, rows, missed, np.isnan(lower) & np.isnan(upper))


def of_test(method: str, setting: str, rows: pa.Table, column: str = "p_value") -> Score:
    """The same for a test, on draws in which there is nothing to find."""
    p_values = _figures(rows, column)
    return _score(method, setting, rows, p_values < 0.05, np.isnan(p_values))


def _figures(rows: pa.Table, column: str) -> np.ndarray:
    return rows[column].cast(pa.float64()).to_numpy()


def _score(
    method: str, setting: str, rows: pa.Table, wrong: np.ndarray, blank: np.ndarray
) -> Score:
    # Only a note on the method's roughness warns of this.
    noted = pc.match_substring_regex(
        rows["note"].cast(pa.string()).fill_null(""), r"\brough"
    ).to_numpy()
    answered = int((~blank).sum())
    return Score(
        method,
        setting,
        rows.num_rows,
        wrong.sum() / answered if answered else np.nan,
        np.mean(wrong & ~noted),
        np.mean(noted),
        np.mean(blank),
    )


def markdown(scores: Iterable[Score]) -> str:
    """A table with a row for each method and a column for each setting."""
    cells = {(score.method, score.setting): _cell(score) for score in scores}
    methods, settings = (list(dict.fromkeys(key[place] for key in cells)) for place in (0, 1))
    rows = [["", *settings], ["---"] * (1 + len(settings))]
    rows += [[name, *(cells.get((name, setting), "") for setting in settings)] for name in methods]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def _cell(score: Score) -> str:
    if score.blank > 0.95:
        return "blank"
    text = f"{100 * score.wrong:.1f}"
    if score.noted >= 0.01:
        text += f" ({100 * score.silently_wrong:.1f}; {score.noted:.0%} noted)"
    return text + (f", {score.blank:.0%} blank" if score.blank >= 0.01 else "")


def stacked(tables: dict[str, dict[str, np.ndarray]]) -> pa.Table:
    """One table for one call, from each setting's columns, with `setting` and `draw` added.

    The columns are broadcast together. Their first axis is the draw.
    """
    parts = []
    for setting, columns in tables.items():
        cells = np.broadcast_arrays(*columns.values())
        keys = {"setting": np.full(cells[0].shape, setting), "draw": np.indices(cells[0].shape)[0]}
        named = keys | dict(zip(columns, cells, strict=True))
        parts.append(pa.table({name: values.ravel() for name, values in named.items()}))
    return pa.concat_tables(parts, promote_options="permissive")


def rows_with(result: pa.Table, **values: object) -> pa.Table:
    """The rows of a result that have these values."""
    for column, value in values.items():
        result = result.filter(pc.field(column) == value)
    return result


def of_settings(method: str, result: pa.Table, truths: dict[str, float]) -> list[Score]:
    """The score of the limits in each setting of a result on a `stacked` table."""
    return [
        of_limits(method, setting, rows_with(result, setting=setting), truth)
        for setting, truth in truths.items()
    ]
