"""Settle the date order and the decimal marks from whole columns, or refuse to guess."""

from collections import Counter

import numpy as np

from yasa_spark._core.errors import InputError
from yasa_spark._core.settings.ingest import DateOrder
from yasa_spark._core.times import DAY
from yasa_spark._ingest.checks.date_steps import running_order
from yasa_spark._ingest.fields.dates import ORDERS
from yasa_spark._ingest.fields.numbers import EITHER
from yasa_spark._ingest.survey.evidence import COMMA, HUNDREDS, POINT, UNSURE_COMMA, UNSURE_POINT, FileEvidence

DMY, MDY, YMD = range(3)


def proven_order(evidence: FileEvidence) -> int | None:
    """The one of day first and month first that a file's own dates allow, if they tell."""
    times = evidence.times
    if times["witnessed", DMY] != times["witnessed", MDY]:
        return DMY if times["witnessed", DMY] > times["witnessed", MDY] else MDY
    fewest, most = sorted((times["unread", order] - times["only ymd", 0], order) for order in (DMY, MDY))
    if most[0]:
        return fewest[1] if most[0] > 20 * fewest[0] else None
    running = {running_order(steps) for steps in evidence.steps.values()} - {None}
    return running.pop() if len(running) == 1 else None


def date_order(evidence: FileEvidence, chosen: DateOrder | None, of_siblings: set[int]) -> int:
    """The position in ORDERS of the order to read by. ``of_siblings`` are proven in files with the same header."""
    times, examples, proven = evidence.times, evidence.examples, proven_order(evidence)
    if chosen:
        order = ORDERS.index(chosen)
        if proven not in (None, order) and times["unread", order] > max(2, 0.1 * evidence.rows):
            example = examples.get(f"only {ORDERS[proven or 0]}", examples.get("date"))
            raise InputError(f"--date-order is {chosen}, but it has many dates like {example!r}. Check the flag.")
        return order
    if "only dmy" in examples and "only mdy" in examples and proven is None:
        raise InputError(
            f"it has dates with the day first ({examples['only dmy']!r}) and with the month first "
            f"({examples['only mdy']!r}). Export it again, or choose with --date-order."
        )
    if proven is None and times["differs", DMY]:
        if len(of_siblings) != 1:
            raise InputError(
                f"its dates, such as {examples['date']!r}, can be read day first or month first. Say which with "
                "--date-order dmy or --date-order mdy."
            )
        [proven] = of_siblings
    order = proven or DMY
    if times["differs", YMD] and times["unread", YMD] <= times["unread", order]:
        usual, year_first = (np.ptp(evidence.spans.get(each, (0, 1 << 62))) for each in (order, YMD))
        if usual > 300 * DAY and usual > 3 * year_first:
            raise InputError(
                f"its dates, such as {examples['date']!r}, may have the year first. Say so with --date-order ymd, "
                f"or else give --date-order {ORDERS[order]}."
            )
    return order


def proven_marks(counts: np.ndarray) -> set[str]:
    """The decimal marks that the counts of some columns prove. A few cells typed the other way prove nothing."""
    seen = Counter({".": int(counts[..., POINT].sum()), ",": int(counts[..., COMMA].sum())})
    return {mark for mark, count in seen.items() if count > 0.02 * seen.total()}


def decimal_mark(evidence: FileEvidence, column: int, chosen: str | None, of_file: set[str]) -> str:
    """How to read a column's numbers like 1.234 and 1,234. ``of_file`` is proven by its file or the siblings."""
    counts, delimiter = evidence.columns[column], evidence.layout.delimiter
    if chosen:
        return chosen
    if not counts[UNSURE_POINT] and not counts[UNSURE_COMMA]:
        return EITHER
    if marks := proven_marks(counts) or of_file:
        return next(iter(marks)) if len(marks) == 1 else EITHER
    # Beside 987, 1.012 may well be a thousand and twelve. Without such a hint, three decimals are the likelier.
    if not counts[UNSURE_COMMA] and (delimiter != ";" or not counts[HUNDREDS]):
        return "."
    if not counts[UNSURE_POINT] and (delimiter, bool(counts[HUNDREDS])) in ((";", False), (",", True)):
        return "," if delimiter == ";" else "."
    raise InputError(
        f"the numbers in {evidence.layout.label(column)}, such as {evidence.examples[f'number {column}']!r}, may have "
        "three decimals or be thousands. Name the decimal mark with --decimal . or --decimal ,"
    )
