"""From a comparison's tables, the waves that are worth a look, each with `what` is wrong."""

import numpy as np
import pandas as pd

from atrialab._evaluation.scoring import ERRORS

MOST = 50
_SPREAD_OVER_RECORDS = 8


def waves(errors: pd.DataFrame, method: str) -> pd.DataFrame:
    """Missed and false waves in the records that have most, then the bounds furthest off."""
    own = errors[errors["method"] == method]
    wrong = own["outcome"] != "found"
    count = wrong.groupby(own["record"], observed=True).transform("sum")
    own = own.assign(
        weight=np.where(wrong, 1e4 + count, own[ERRORS].abs().max(axis=1)), count=count
    )
    own = _first(own.sort_values("weight", ascending=False, kind="stable"))
    what = [
        f"{row.weight:.0f} ms off"
        if row.outcome == "found"
        else f"{row.outcome} P wave (errors in this record: {row.count})"
        for row in own.itertuples()
    ]
    return own.assign(what=what)


def near(
    errors: pd.DataFrame, method: str, column: str, error_ms: float, range_ms: float
) -> pd.DataFrame:
    """Those with about this error. At the end of the range, the largest."""
    own = errors[errors["method"] == method].dropna(subset=column)
    target_ms = error_ms if abs(error_ms) < range_ms else 1e6 * error_ms
    own = own.iloc[np.argsort((own[column] - target_ms).abs().to_numpy(), kind="stable")[:MOST]]
    point = column.removesuffix("_ms")
    return own.assign(what=[f"{point} {value:+.0f} ms off" for value in own[column]])


def disagreements(table: pd.DataFrame) -> pd.DataFrame:
    own = _first(table)
    what = [
        f"found by {row.found_by}, not by {row.not_found_by}"
        if row.not_found_by
        else f"bounds {row.apart_ms:.0f} ms apart"
        for row in own.itertuples()
    ]
    return own.assign(what=what)


def _first(table: pd.DataFrame) -> pd.DataFrame:
    """One a record, where there are enough records."""
    spread = table["record"].nunique() >= _SPREAD_OVER_RECORDS
    return (table.drop_duplicates("record") if spread else table).head(MOST)
