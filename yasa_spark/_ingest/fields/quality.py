"""Decide which of a status column's words or codes mean that a reading is bad."""

import re
from collections import Counter
from collections.abc import Iterable

from yasa_spark._core.errors import InputError
from yasa_spark._ingest.fields.words import fold, is_failure

_GOOD = re.compile(r"\d*good.*|ok|okay|valid|valido|bom|boa|bueno|gut|gultig|g|noerror|nofault|success")
_BAD_LETTERS = {"b", "u", "q", "e"}
# FactoryTalk View leaves a good status blank, and else writes one of these: disabled, error, stale, uninitialised.
_FAULT_LETTERS = {"d", "e", "s", "u"}
# These describe the process or the origin of a number, not a fault in it.
_USABLE = re.compile(r"normal|hi|lo$|low|alarm|warn|substit|manual|interpol|calculated|raw|archived|overrid|unack")
_ONE_IS_GOOD = re.compile("valid|good|gultig")
_ONE_IS_BAD = re.compile("invalid|bad|questionable|error")
_CONFIDENCE = re.compile("confidence|^conf$")
# The low byte of a good OPC DA code. Ignition's 500 (stale) has the two quality bits set too, and is not among them.
_DA_GOOD = range(192, 220)
_UA_UNCERTAIN = 1 << 30


def is_good_word(text: str) -> bool:
    return _GOOD.fullmatch(fold(text)) is not None


def is_usable_word(text: str) -> bool:
    return is_good_word(text) or (_USABLE.match(fold(text)) is not None and not is_failure(text))


def is_bad_word(text: str) -> bool:
    return is_failure(text) or fold(text) in _BAD_LETTERS | _FAULT_LETTERS


def status_code(text: str) -> int | None:
    """The whole number that a status spells, also in hexadecimal or as true or false."""
    text = {"true": "1", "false": "0"}.get(text.lower(), text.lower())
    if re.fullmatch(r"0x[0-9a-f]{1,16}", text):
        return int(text, 16)
    match = re.fullmatch(r"(-?\d{1,20})(?:[.,]0*)?", text)
    return int(match[1]) if match else None


def bad_statuses(name: str, seen: Counter[str], good: tuple[str, ...], also_bad: tuple[str, ...]) -> frozenset[str]:
    """The bad ones among the statuses that a whole column holds. An empty status is good."""
    statuses = [text for text in seen if text]
    if good:
        return frozenset(text for text in statuses if _spelling(text) not in map(_spelling, good))
    codes: Counter[int] = Counter()
    for text in statuses:
        if (code := status_code(text)) is not None:
            codes[code] += seen[text]
        elif _CONFIDENCE.search(fold(name)) and text[0].isdigit():
            raise _unclear(name, statuses)
    bad_codes = set(codes) - _good_codes(name, codes)
    listed = {text for text in statuses if _spelling(text) in map(_spelling, also_bad)}
    words = {text for text in statuses if status_code(text) is None} - listed
    return frozenset(listed | _bad_words(name, words, seen) | {t for t in statuses if status_code(t) in bad_codes})


def _bad_words(name: str, words: set[str], seen: Counter[str]) -> set[str]:
    """Beside Good, or where a status is the exception among blanks, a word that we do not know is not good."""
    bad = {text for text in words if not is_good_word(text) and (is_failure(text) or fold(text) in _BAD_LETTERS)}
    unknown = {text for text in words - bad if not is_good_word(text) and not _USABLE.match(fold(text))}
    only_faults = seen[""] and {fold(text) for text in unknown} <= _FAULT_LETTERS
    if any(map(is_good_word, words)) or seen[""] > seen.total() / 2 or only_faults:
        return bad | unknown
    if len(unknown) > 1 and all(len(text) <= 2 for text in unknown):
        raise _unclear(name, sorted(words))
    return bad


def _spelling(text: str) -> str | int:
    code = status_code(text)
    return fold(text) if code is None else code


def _good_codes(name: str, codes: Counter[int]) -> set[int]:
    """Zero is bad in OPC DA and good in OPC UA and PI, so the convention is told from the name and the other codes."""
    if not codes:
        return set()
    if _ONE_IS_BAD.search(fold(name)):
        return {0}
    if _CONFIDENCE.search(fold(name)):
        # Honeywell PHD: 100 is good, 0 to 99 uncertain and -1 no data. Graded confidences have no such line.
        full = 100 if max(codes) > 1 else 1
        if 2 * codes[full] < sum(count for code, count in codes.items() if code > 0):
            raise _unclear(name, map(str, codes))
        return {full}
    is_opc = any(0 <= code < _UA_UNCERTAIN and code & 0xFFFF in _DA_GOOD for code in codes)
    if is_opc or ("integrity" in fold(name) and not {1, 100} & set(codes)):
        return {code for code in codes if 0 <= code < _UA_UNCERTAIN and code & 0xFF in _DA_GOOD}
    if _ONE_IS_GOOD.search(fold(name)):
        return {1, -1}
    if any(code < 0 or code >= _UA_UNCERTAIN for code in codes):
        return {code for code in codes if 0 <= code < _UA_UNCERTAIN}
    if good := {100, 128} & set(codes):
        return good
    commonest, count = codes.most_common(1)[0]
    if any(code in range(64, 96) for code in codes) and commonest != 0:
        return set()
    if commonest in (0, 1, 3) and count >= 2 / 3 * codes.total():
        return {commonest}
    raise _unclear(name, map(str, sorted(codes)))


def _unclear(name: str, statuses: Iterable[str]) -> InputError:
    return InputError(
        f"it is not clear which codes of the status column {name!r} are good: {', '.join(list(statuses)[:8])}. Name "
        f"each with --good-status (the setting ingest.good_status), or ignore the column with --exclude {name!r}."
    )
