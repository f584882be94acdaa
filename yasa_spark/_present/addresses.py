"""The addresses of the live pages, which messages link to and the server answers."""

from urllib.parse import quote


def path_to(kind: str, *names: str) -> str:
    """Such as ``/machines/P/M``. A browser would act on a segment of dots, so such names share one with the others."""
    segments = ["/".join(names)] if {"", ".", ".."} & set(names) else names
    return "/".join(["", kind, *(quote(segment, safe="", errors="replace") for segment in segments)])
