"""Text in Python's or MATLAB's spelling to a formula. Nothing is ever handed to `eval`."""

import difflib
import inspect
import math
import re
from collections.abc import Callable
from typing import NoReturn

from numerics.errors import InputError
from numerics.signals import vocabulary as words
from numerics.signals.formula import Formula, number

LONGEST_EXPRESSION = 1000
DEEPEST_NESTING = 30

_TOKEN = re.compile(
    r"""(?:[0-9]+(?:\.(?![*/^])[0-9]*)?|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?
      | (?:ones|zeros)\s*\(\s*size\s*\(\s*t\s*\)\s*\)
      | (?:(?:np|numpy|math)\.)?[^\W\d]\w*
      | \*\* | \.[*/^] | [<>=~!]= | && | \|\| | \S""",
    re.VERBOSE,
)
_HEAD = re.compile(r"\s*(u\w*(\s*\(\s*t\s*\))?\s*=(?!=)\s*)?(@\s*\(\s*t\s*\)|lambda\s+t\s*:)?")
_SPELLINGS = {
    **{".*": "*", "×": "*", "·": "*", "./": "/", ".^": "^", "−": "-", "≤": "<=", "≥": ">="},
    **{"~=": "!=", "!": "~", "&&": "&", "and": "&", "||": "|", "or": "|"},
}
_END = ""


def parse(text: str) -> Formula:
    if len(text) > LONGEST_EXPRESSION:
        raise InputError(
            f"The input expression has {len(text)} characters, and the limit is "
            f"{LONGEST_EXPRESSION}. Give a long signal as samples in a file."
        )
    if not text.strip():
        raise InputError("The input is empty. Give an expression in t, such as exp(-t), or 0.")
    return _Parser(text).whole()


class _Parser:
    """Recursive descent, with one method for each level of precedence, loosest first."""

    def __init__(self, text: str) -> None:
        self.text = text
        head = _HEAD.match(text)
        matches = list(_TOKEN.finditer(text.rstrip().rstrip(";"), head.end() if head else 0))
        self.tokens = [_SPELLINGS.get(m[0], m[0]) for m in matches] + [_END]
        self.columns = [m.start() + 1 for m in matches]
        self.position = self.depth = 0

    @property
    def token(self) -> str:
        return self.tokens[self.position]

    def take(self, *wanted: str) -> str | None:
        if (token := self.token) not in wanted:
            return None
        self.position += 1
        return token

    def fail(self, cause: str, position: int | None = None) -> NoReturn:
        position = self.position if position is None else position
        place = (
            "its end" if self.tokens[position] == _END else f"character {self.columns[position]}"
        )
        shown = self.text if len(self.text) <= 80 else self.text[:77] + "..."
        raise InputError(f"The input {shown!r} cannot be read at {place}: {cause}.")

    def unexpected(self, wanted: str) -> NoReturn:
        if self.token == _END:
            self.fail(f"{wanted} is missing")
        if self.token == ",":
            self.fail("a comma does not belong here; write decimals with a point, as in 0.5")
        if self.token in "[]{};":
            self.fail("give one expression for each input, with round brackets only")
        self.fail(f"expected {wanted}, but found {self.token!r}")

    def finish(self, closer: str) -> None:
        if self.token == "(" or self.token[:1].isalnum():
            self.fail(f"an operator is missing before {self.token!r}; write products with *")
        if self.token != closer:
            self.unexpected("a closing bracket" if closer else "an operator")
        self.position += 1

    def nested(self, rule: Callable[[], Formula]) -> Formula:
        self.depth += 1
        if self.depth > DEEPEST_NESTING:
            self.fail(f"it is nested more than {DEEPEST_NESTING} deep; simplify it")
        formula = rule()
        self.depth -= 1
        return formula

    def chain(self, operand: Callable[[], Formula], *operators: str) -> Formula:
        formula = operand()
        while operator := self.take(*operators):
            formula = words.OPERATORS[operator](formula, operand())
        return formula

    def whole(self) -> Formula:
        formula = self.either()
        self.finish(_END)
        return formula

    def either(self) -> Formula:
        return self.chain(lambda: self.chain(self.negation, "&"), "|")

    def negation(self) -> Formula:
        if self.take("not"):
            return 1 - words.truth(self.nested(self.negation))
        return self.comparison()

    def comparison(self) -> Formula:
        """Parse a chain of comparisons. 1 < t < 2 means both, as in Python and unlike in MATLAB."""
        left, formula, direction = self.sum(), None, None
        while operator := self.take(*words.COMPARISONS):
            if direction and (operator[0] != direction or direction not in "<>"):
                self.fail("Python and MATLAB differ on such comparisons in a row; add brackets")
            right = self.sum()
            link = words.COMPARISONS[operator](left, right)
            left, formula, direction = right, formula * link if formula else link, operator[0]
        return formula or left

    def sum(self) -> Formula:
        return self.chain(lambda: self.chain(self.signed, "*", "/", "%"), "+", "-")

    def signed(self, operand: Callable[[], Formula] | None = None) -> Formula:
        if not (sign := self.take("-", "+", "~")):
            return (operand or self.power)()
        formula = self.nested(lambda: self.signed(operand))
        return {"-": -formula, "+": formula, "~": 1 - words.truth(formula)}[sign]

    def power(self) -> Formula:
        base = self.atom()
        if self.take("**"):
            return words.power(base, self.nested(self.signed))
        if not self.take("^"):
            return base
        exponent = self.signed(self.atom)
        if self.token in ("^", "**"):
            self.fail("a^b^c is (a^b)^c in MATLAB but a^(b^c) on paper; add brackets")
        return words.power(base, exponent)

    def atom(self) -> Formula:
        token = self.token
        if self.take("("):
            formula = self.nested(self.either)
            self.finish(")")
            return formula
        if re.match(r"\.?[0-9]", token):
            value = float(token.lower().replace("d", "e"))
            if math.isinf(value):
                self.fail("this number is too large; rescale the input")
        elif token.endswith(")") and "size" in token:
            value = float(token.startswith("ones"))
        elif token[:1].isalpha():
            return self.name()
        else:
            self.unexpected("a number, t or a function")
        self.position += 1
        return number(value)

    def name(self) -> Formula:
        start = self.position
        module, _, name = self.token.rpartition(".")
        self.position += 1
        if name in words.CONSTANTS:
            return words.CONSTANTS[name]
        function = (words.NUMPY_FUNCTIONS if module else words.FUNCTIONS).get(name)
        if function is None:
            self.fail(f"{name!r} is not known; {_advice(name)}", start)
        if not self.take("("):
            self.fail(f"{name} needs brackets, as in {name}(t)", start)
        arguments = [self.nested(self.either)]
        while self.take(","):
            arguments.append(self.nested(self.either))
        self.finish(")")
        signature = inspect.signature(function)
        try:
            signature.bind(*arguments)
        except TypeError:
            self.fail(f"write {name}({', '.join(signature.parameters)})", start)
        try:
            return function(*arguments)
        except InputError as error:
            self.fail(str(error), start)


def _advice(name: str) -> str:
    if name == "ln":
        return "the natural logarithm is log"
    if name in ("dirac", "delta", "impulse"):
        return "an impulse has no L2 norm, so use a narrow pulse(t, start, end)"
    if name in ("rand", "randn", "random"):
        return "give noise as samples in a file"
    if len(name) > 1 and (close := difflib.get_close_matches(name.lower(), words.FUNCTIONS, 1)):
        return f"the nearest function is {close[0]}"
    return "the only variable is t, so write other values as numbers"
