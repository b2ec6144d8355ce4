"""Users' names in generated files: as identifiers, as ASCII, and inside comments."""

import re
import textwrap
import unicodedata
from collections.abc import Iterable, Iterator, Sequence

from numerics.model.names import is_one_line

_LONGEST = 50  # MATLAB's names have at most 63 characters, and an ending is added.

_SPELLED = {
    "ỹ": "y_r",
    "Σ": "sum",
    "λ": "lambda",
    "‖": "||",
    "≤": "<=",
    "≥": ">=",
    "≈": "~",
    "×": "x",
    "·": "*",
    "−": "-",
    "–": "-",
    "→": "->",
    "√": "sqrt ",
    "²": "^2",
    "°": "deg",
    "∞": "inf",
    "ß": "ss",
}
_GREEK = re.compile(r"GREEK (SMALL|CAPITAL) LETTER (?:FINAL )?(\w+)")

MODELICA_WORDS = frozenset(
    """algorithm and annotation block break class connect connector constant constrainedby der
    discrete each else elseif elsewhen encapsulated end enumeration equation expandable extends
    external false final flow for function if import impure in initial inner input loop model not
    operator or outer output package parameter partial protected public pure record redeclare
    replaceable return stream then true type when while within time Real Integer Boolean String
    """.split()  # noqa: SIM905
)


def ascii_text(text: str) -> str:
    """Return the text with its symbols spelled out, and ? for what has no spelling.

    >>> ascii_text("γ ≤ ‖ỹ‖², 20 °C, Öfen, ϑ")
    'gamma <= ||y_r||^2, 20 degC, Ofen, theta'
    """

    def spelled(letter: str) -> str:
        if greek := _GREEK.fullmatch(unicodedata.name(letter, "")):
            return greek[2].lower() if greek[1] == "SMALL" else greek[2].capitalize()
        return "" if unicodedata.category(letter) in ("Mn", "Cf") else "?"

    plain = unicodedata.normalize("NFKD", text.translate(str.maketrans(_SPELLED)))
    return re.sub(r"[^\0-\x7f]", lambda match: spelled(match[0]), plain)


def identifier(stem: str) -> str:
    """Return a file's name as a name in C, MATLAB, Modelica and SPICE."""
    name = re.sub(r"\W+", "_", stem, flags=re.ASCII).strip("_")
    return (name if name[:1].isalpha() else f"rom_{name}".rstrip("_"))[:_LONGEST]


def port_identifiers(
    inputs: Sequence[str], outputs: Sequence[str], reserved: Iterable[str] = ()
) -> tuple[list[str], list[str]]:
    """Return the names as identifiers that differ even in upper case.

    None of them is reserved, or is u2 or y2 without being the second.

    >>> port_identifiers(["P chip", "u1", "温度"], ["p_chip", "end"], ["end"])
    (['P_chip', 'u1_', 'u3'], ['p_chip_', 'end_'])
    """
    numbered = [f"u{k + 1}" for k in range(len(inputs))]
    numbered += [f"y{k + 1}" for k in range(len(outputs))]
    taken, reserved, chosen = set(numbered), set(reserved), []
    for name, plain in zip([*inputs, *outputs], numbered, strict=True):
        word = re.sub(r"\W+", "_", ascii_text(name), flags=re.ASCII).strip("_")[:_LONGEST]
        word = word if word[:1].isalpha() else f"{plain}_{word}".rstrip("_")
        while word != plain and (word.lower() in taken or word in reserved):
            word += "_"
        taken.add(word.lower())
        chosen.append(word)
    return chosen[: len(inputs)], chosen[len(inputs) :]


def one_line(text: str) -> str:
    """Return the text with a space for each line break or other control character."""
    return "".join(letter if is_one_line(letter) else " " for letter in text)


def comment_lines(paragraphs: Iterable[str], width: int = 96) -> Iterator[str]:
    """Yield the paragraphs as lines, with an empty line between them.

    No line ends in a backslash, which would join it to the next in C and in SPICE.
    """
    for k, paragraph in enumerate(paragraphs):
        if k:
            yield ""
        for line in textwrap.wrap(one_line(paragraph), width, break_on_hyphens=False):
            yield f"{line}." if line.endswith("\\") else line
