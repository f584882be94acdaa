"""Guess from a tag's name and unit whether it is a cause or a symptom, as an engineer would.

Names may be English, Portuguese or ISA-5.1 letters. A tag whose name says nothing is UNKNOWN, and is judged in every
way.
"""

import re
import unicodedata
from collections.abc import Sequence
from enum import IntEnum, IntFlag
from functools import lru_cache
from itertools import chain

import numpy as np

from yasa_spark._core.tags import TagFacts


class Side(IntFlag):
    """The sides on which a change is a sign of harm."""

    NONE = 0
    HIGH = 1
    LOW = 2
    BOTH = 3


class Role(IntEnum):
    """Weather and settings only explain. Load also raises changes. The others can show damage too.

    What the feed is made of counts as weather. A part that runs cool is in no danger, but PROCESS tags can show a fault
    on either side. They are the temperatures of gases and liquids, the pressure drop across a filter, and pH.
    """

    WEATHER = 0
    SETTING = 1
    LOAD = 2
    UNKNOWN = 3
    PROCESS = 4
    HEAT = 5
    VIBRATION = 6

    def harmful(self, has_normal_period: bool = False) -> Side:
        """Vibration falls as a machine runs in. Against an accepted baseline, ISO 20816 counts a fall as well."""
        if self == Role.HEAT or (self == Role.VIBRATION and not has_normal_period):
            return Side.HIGH
        return Side.NONE if self < Role.LOAD else Side.BOTH


# The first that matches counts: a "bearing temperature set point" is a setting, and "ambient temperature" is weather.
_WORDS = (
    (Role.SETTING, r"sp|setpoint|set point|setpt|demand|dmd|command|cmd|comando|referencia|ajuste"),
    (
        Role.WEATHER,
        r"amb|ambient|ambiente|weather|outdoor|outside|atmospheric|atmosferica|barometric|humidity|umidade|vento"
        r"|wind ?(speed|dir|direction)|(^|^t[a-z]{1,2} |inlet |intake )(air|sea ?water|sea) temp\w*"
        r"|temperatura d[oa] (ar|agua do mar)$",
    ),
    (Role.VIBRATION, r"vib|vibr\w*|accel\w*|acelera\w*|kurtosis|curtose|crest factor|unbalance"),
    (Role.HEAT, r"temp|temperature|temperatura|thermocouple|termopar|rtd"),
    (Role.SETTING, r"valve|valvula|damper|throttle|pitch|igv|vane|vanes|abertura|opening|mode|modo|direction|direcao"),
    (
        Role.SETTING,
        r"(cooling|coolant|resfriamento|refrigeracao)\b.*\b(flow|speed)|vazao\b.*\b(resfriamento|refrigeracao)",
    ),
    (Role.WEATHER, r"composition|composicao|(meth?|eth?|prop|but|pent|hex|hept)an[eo]"),
    (Role.PROCESS, r"(?=.*\b(filter|strainer|filtro)\b).*\b(dp|differential|diferencial|drop|pd[it]+)|ph"),
    (Role.UNKNOWN, r"axial|thrust|position|posicao|expansion|pressure|pressao|leak\w*|vazamento|vent|dp"),
    (
        Role.LOAD,
        r"speed|rpm|rotacao|velocidade|load|carga|power|pwr|potencia|torque|flow|vazao|current|cur|corrente"
        r"|voltage|volt|tensao|frequency|freq|frequencia|grid|cos ?phi|reactive",
    ),
    (Role.VIBRATION, r"rms|peak|pico"),
)
_UNITS = (
    (Role.VIBRATION, r"(mm/s|in/s|ips|[µμu]m|mils?|m/s[2²]|g|ge)( ?(rms|pk|pp|pk-pk|p-p))?"),
    (Role.HEAT, r"(°|º|deg ?)?[cf]|k"),
    (Role.LOAD, r"rpm|[km]w|kva|a|k?v|hz|n?m[3³]/[hd]|t/h|kg/[hs]|k?nm"),
)
# The first letter is the quantity, and the others say that it is an instrument. A final V or Y is a valve or relay.
_LOOP = re.compile(r"(?<![A-Za-z])([A-Z])([A-Z]{0,1}?)(IC|IT|[EITVY]|CV)[-_ ]?\d{2,}")
_LETTERS = {"V": Role.VIBRATION, "T": Role.HEAT, **dict.fromkeys("SFIJE", Role.LOAD)}


_PROCESS = (
    r"exhaust|discharge|suction|inlet|outlet|gas|fluid|process|steam|fuel"
    r"|exaustao|escape|descarga|succao|entrada|saida|fluido|processo|vapor|combustivel"
)
_PARTS = r"bearing|brg|winding|stator|rotor|gearbox|motor|mancal|rolamento|enrolamento|estator"
# Names of parts and of a tag's fields, which say nothing of the quantity.
_NO_QUANTITY = r"power (turbine|plant|end)|(high|low|variable) speed|speed (increaser|reducer)|(load|flow) (side|end)"
_FIELD = r"pv|value|val|valor|cv|avg|mean|"


@lru_cache(maxsize=1 << 14)
def role_of(name: str, unit: str | None = None) -> Role:
    """Words count before the unit, and the unit before loop letters. Of a path, only the last part counts."""
    named = [part for part in re.split(r"[/\\](?=[^\W\d]{2})", name) if not re.fullmatch(_FIELD, _words_of(part))]
    name = named[-1] if named else name
    words = re.sub(_NO_QUANTITY, "", _words_of(name))
    by_word = (role for role, pattern in _WORDS if re.search(rf"\b({pattern})\b", words))
    by_unit = (role for role, pattern in _UNITS if re.fullmatch(pattern, (unit or "").strip().lower()))
    role = next(chain(by_word, by_unit, map(_by_letters, _LOOP.finditer(name))), Role.UNKNOWN)
    is_bare = " " not in words and not _LOOP.search(name) and not re.fullmatch(_PARTS, words)
    is_no_part = is_bare or re.search(rf"\b({_PROCESS})\b", words)
    return Role.PROCESS if role == Role.HEAT and is_no_part else role


def _by_letters(loop: re.Match[str]) -> Role:
    return Role.SETTING if loop[3][-1] in "VY" else _LETTERS.get(loop[1], Role.UNKNOWN)


def role_given(name: str, facts: TagFacts) -> Role:
    """A tag for which a harmful side is stated is no mere cause, whatever its name says."""
    role = role_of(name, facts.unit)
    is_overruled = facts.harmful not in (None, "none", str(role.harmful().name).lower())
    return Role.UNKNOWN if role <= Role.LOAD and is_overruled else role


def guessed_part(name: str, role: int) -> str | None:
    """Temperatures whose names differ only in a digit or a letter are taken to be of one part."""
    words = re.findall(r"[a-z]{2,}", _words_of(name))
    return " ".join(words) if role == Role.HEAT and len(words) > 1 else None


def parts_of(names: Sequence[str], roles: np.ndarray, stated: Sequence[str | None]) -> np.ndarray:
    """A number for each tag, which those of one part share."""
    keys = [
        part.casefold() if part else guessed_part(name, role) or place
        for place, (name, role, part) in enumerate(zip(names, roles.tolist(), stated, strict=True))
    ]
    numbers = {key: number for number, key in enumerate(dict.fromkeys(keys))}
    return np.array([numbers[key] for key in keys], np.int64)


def is_harmless(departures: np.ndarray, harmful: np.ndarray) -> np.ndarray:
    """True where a departure lies on a side that is not ``harmful``."""
    return np.where(departures > 0, harmful & Side.HIGH == 0, (departures < 0) & (harmful & Side.LOW == 0))


def zero_of(unit: str | None) -> float:
    """The reading from which a level is counted, so that a tenth of a temperature is the same in any unit."""
    return 273.15 if (unit or "").strip() == "K" else 0.0


def _words_of(name: str) -> str:
    """In lower case and without accents, split at signs, digits and capitals."""
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return " ".join(re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", plain)).lower()
