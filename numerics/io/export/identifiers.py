"""A file's name as a name in C and in MATLAB."""

import re

_LONGEST = 50  # MATLAB's names have at most 63 characters, and an ending is added.


def identifier(stem: str) -> str:
    name = re.sub(r"\W+", "_", stem, flags=re.ASCII).strip("_")
    return (name if name[:1].isalpha() else f"rom_{name}".rstrip("_"))[:_LONGEST]
