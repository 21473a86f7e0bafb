"""The methods side by side, each at the value of its grid that suits the setting best."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd


class Measure(NamedTuple):
    title: str
    sign: int  # 1 if more is better, -1 if less
    share: bool  # else a count
    chosen_by: str  # the measure whose best mean picks the value from a method's grid; "" for the default
    out_of: str | None = None  # a share of this count, pooled over the repetitions


MEASURES = {
    "shd": Measure("Structural Hamming distance", -1, False, "shd"),
    "wrong_adjacencies": Measure("Wrong adjacencies", -1, False, "wrong_adjacencies"),
    "confident_precision": Measure("Share true among edges above 0.9", 1, True, "wrong_adjacencies"),
    "confident_true": Measure("True edges above 0.9", 1, False, "wrong_adjacencies"),
    "arc_average_precision": Measure("Average precision of arcs", 1, True, "arc_average_precision"),
    "confident_arcs_true": Measure("Share true among arcs above 0.9", 1, True, "wrong_adjacencies", "confident_arcs"),
    "strong_responses_held": Measure("Strong responses held", 1, True, "", "strong_responses"),
    "claimed_effects_confirmed": Measure("Effects confirmed", 1, True, "", "claimed_effects"),
    "tested_arcs_confirmed": Measure("Sure arcs confirmed", 1, True, "", "tested_arcs"),
    "compared_edges_kept": Measure("Sure edges kept", 1, True, "", "compared_edges"),
    "target_f1": Measure("Target F1", 1, True, "target_f1"),
    "target_first": Measure("True target ranked first", 1, True, "target_first"),
    "target_first_three": Measure("True target among the first three", 1, True, "target_first"),
    "target_fp": Measure("False targets", -1, False, "target_f1"),
}
_ENDINGS = ["runs", "failed", "timed_out"]


def scoreboard(summary: pd.DataFrame, names: Mapping[str, str]) -> pd.DataFrame:
    """A row per setting, method and measure. `names` maps the labels of the estimates to show to their methods.

    The truth picks the value, which flatters a method with a grid. Where the truth has nothing to pick by, as under
    sham labels, the default stands. Of several true networks, the first counts.
    """
    shown = summary[summary["method"].isin(names)]
    shown = shown[shown["network"] == shown.groupby(["study", "setting"])["network"].transform("first")]
    shown = shown.assign(target_f1_mean=shown["target_f1_mean"].where(shown["target_recall_mean"].notna()))
    rows = []
    for (study, setting), methods in shown.groupby(["study", "setting"], sort=False):
        for name in (name for name in MEASURES if methods[f"{name}_mean"].notna().any() or not methods["runs"].any()):
            for label, grid in methods.groupby("method", sort=False):
                best = _best(grid, MEASURES[name].chosen_by)
                numbers = [best["value"], *_mean(best, name), *best[_ENDINGS]]
                rows.append([study, setting, names[str(label)], name, *numbers])
    columns = ["study", "setting", "method", "measure", "value", "mean", "se", "out_of", *_ENDINGS]
    return pd.DataFrame(rows, columns=columns)


def _mean(cell: pd.Series, measure: str) -> tuple[float, float, float]:
    """The mean and its standard error, or else a pooled share and what it is a share of."""
    if (out_of := MEASURES[measure].out_of) is None:
        return cell[f"{measure}_mean"], cell[f"{measure}_se"], np.nan
    whole = cell[f"{out_of}_mean"]
    return cell[f"{measure}_mean"] / (whole or np.nan), np.nan, np.rint(whole * cell["runs"])


def _best(grid: pd.DataFrame, measure: str) -> pd.Series:
    """Fewer lost fits come first, because a mean over the survivors may flatter."""
    keys = pd.DataFrame(
        {
            "lost": grid["failed"] + grid["timed_out"],
            "loss": -MEASURES[measure].sign * grid[f"{measure}_mean"] if measure else 0,
            "other": ~grid["default"],
        }
    )
    return grid.iloc[int(np.lexsort(keys.to_numpy(float).T[::-1])[0])]


def cells(board: pd.DataFrame, measure: str) -> pd.DataFrame:
    """One measure's rows, with the `text` to show, and whether each is the `best` of its setting as rounded."""
    rows, about = board[board["measure"] == measure], MEASURES[measure]
    merit = about.sign * rows["mean"].round(2 if about.share else 1)
    best = merit == merit.groupby([rows["study"], rows["setting"]]).transform("max")
    return rows.assign(best=best, text=[_text(row, about.share) for row in rows.to_dict("records")])


def _text(row: Mapping[Any, Any], share: bool) -> str:
    if not row["runs"]:
        return "failed" if row["failed"] else "time" if row["timed_out"] else "n/a"
    if np.isnan(row["mean"]):
        return "–"
    decimals = 2 if share else int(row["mean"] < 99.95)
    return f"{row['mean']:.{decimals}f}" + "†" * bool(row["failed"] + row["timed_out"])


def as_markdown(board: pd.DataFrame) -> str:
    """A table per measure, with each setting's best in bold."""
    lines, methods = [], list(board["method"].unique())
    for name, measure in MEASURES.items():
        if len(rows := cells(board, name)):
            lines += [f"### {measure.title}", "", _line("", *methods), _line("---", *["--:"] * len(methods))]
            for (_, setting), row in rows.groupby(["study", "setting"], sort=False):
                shown = row["text"].mask(row["best"], "**" + row["text"] + "**")
                shown += row["out_of"].map(lambda whole: f" of {whole:.0f}" if whole > 0 else "")
                texts = dict(zip(row["method"], shown, strict=True))
                lines.append(_line(str(setting), *(texts.get(method, "") for method in methods)))
            lines.append("")
    return "\n".join(lines)


def _line(*texts: str) -> str:
    return "| " + " | ".join(text.replace("|", r"\|").replace("<", "&lt;") for text in texts) + " |"
