"""Boil an exception from Python, the JVM or a worker down to its cause."""

import re

from yasa_spark._core import errors
from yasa_spark._core.errors import YasaError

_OUR_ERROR = re.compile(r"yasa_spark\._core\.errors\.(\w+): (.+)")
_CAUSE = re.compile(r"^(?:Caused by: |: )?(?:[\w$]+\.)*(\w*(?:Error|Exception)): (.+)$", re.MULTILINE)
_ADVICE = {
    "OutOfMemoryError": "Give Spark more memory; for local runs set YASA_MEMORY, such as 8g.",
    "No space left": "Free some disk space and run the same command again.",
    "Permission denied": "Check who may read the input and write the output.",
    "No module named": "Install yasa-spark and its dependencies on the executors too; see docs/cluster.md.",
    "No FileSystem for scheme": "Add the connector for this storage to Spark; see docs/cluster.md.",
    "S3AFileSystem not found": "Add the connector for this storage to Spark; see docs/cluster.md.",
    "Cannot create": "Check that the output can be written.",
    # Last, since it is only a guess at the cause.
    "Python worker exited": "A Python worker may have run out of memory; see docs/troubleshooting.md.",
}
_OTHERWISE = "Finished work is kept, so the same command can be run again. Add --verbose for the details."


def explain(error: BaseException) -> YasaError:
    """The error to show for an exception."""
    if isinstance(error, YasaError):
        return error
    try:
        text = f"{type(error).__name__}: {error}"
    except Exception:  # Describing a JVM exception fails once the JVM is gone.
        text = f"{type(error).__name__}: Spark stopped unexpectedly"
    if ours := _OUR_ERROR.findall(text):
        name, message = ours[-1]
        return getattr(errors, name, YasaError)(message)
    causes = _CAUSE.findall(text)
    cause = ": ".join(causes[-1]) if causes else text.splitlines()[0]
    advice = next((advice for sign, advice in _ADVICE.items() if sign in text), _OTHERWISE)
    return YasaError(f"{cause[:600].rstrip('. ')}. {advice}")
