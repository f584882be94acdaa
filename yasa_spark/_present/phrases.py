"""Times, counts and the ends of alarms in an engineer's words."""

from yasa_spark._core.times import DAY, HOUR, SECOND, format_time

ENDINGS = {
    "recovered": "the sensors are as expected again",
    "settled": "the change has lasted, and is now taken as normal",
    "replaced": "another alarm took its place",
    "unwatched": "the machine stopped or its data did",
    "standing": "the change is still there, but is no longer news",
    "upgraded": "the detector was upgraded",
    "dismissed": "it was called false",
    "maintained": "the machine was maintained",
}


def moment(micros: int) -> str:
    """To the minute, or to the second if that says more."""
    return format_time(micros).removesuffix(":00")


def duration(micros: int) -> str:
    for unit, size in (("days", DAY), ("h", HOUR), ("min", 60 * SECOND)):
        if micros >= (1 if unit == "h" else 2) * size:
            return f"{round(micros / size, 1):g} {unit}"
    return f"{round(micros / SECOND, 1):g} s"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
