"""The roles that have a variable so far, and the questions about them."""

from collections.abc import Mapping, Sequence

from numerics.errors import InputError
from numerics.io.read.questions import OPTIONS, TABLE, TABLE_KINDS, MappingNeeded
from numerics.io.read.roles.families import find_family
from numerics.io.read.roles.names import (
    FIRST_ORDER,
    INPUT_TERMS,
    SECOND_ORDER,
    fits,
    input_number,
    order_of,
    role_named,
    role_of_key,
    structural_role,
    unwrapped,
)
from numerics.io.read.roles.sums import lookup, parse_value
from numerics.io.read.variables import Sum, Variable, either, is_empty


class Assignment:
    """The state of one load: which variable has which role, and what was asked or assumed.

    It starts with the mapping that the user gave.
    """

    def __init__(self, variables: Sequence[Variable], given: Mapping[str, str | None]) -> None:
        self.variables = variables
        self.family = find_family(variables)
        self.roles: dict[str, Variable | None] = {}
        """The variable of each role, or None for a role that was left out on purpose."""
        self.automatic: set[str] = set()
        """The ambients that are `auto`. They have no variable."""
        self.options: dict[str, str] = {}
        self.tables: dict[Variable, str] = {}
        """How the user said that a table is to be read."""
        self.questions: list[str] = []
        """A sentence for each role that is only a guess."""
        self.consulted: set[Variable] = set()
        """Variables that are no matrix of the system, but were read."""
        self.notes: list[str] = []
        """What was assumed in making the matrices."""
        for key, value in given.items():
            self._accept(str(key).strip(), str(value or "").strip())
        self.given = frozenset(self.roles)
        self._check_order()

    @property
    def is_second_order(self) -> bool:
        return any(self.roles.get(role) for role in SECOND_ORDER if role not in FIRST_ORDER)

    @property
    def wanted(self) -> tuple[str, ...]:
        """The roles of this kind of model. The first is that of the state matrix."""
        return SECOND_ORDER if self.is_second_order else FIRST_ORDER

    @property
    def state_matrix(self) -> Variable | None:
        """A, or the K of a second-order model. The other roles are looked for beside it."""
        return self.roles.get(self.wanted[0])

    @property
    def group(self) -> str:
        return self.state_matrix.group if self.state_matrix else ""

    @property
    def n(self) -> int:
        """The order of A or K, or 0 if it is not known."""
        return order_of(self.state_matrix) if self.state_matrix else 0

    @property
    def mapping(self) -> dict[str, str]:
        """All roles and answers so far, as the user would give them."""
        names = {role: v.name if v else "none" for role, v in self.roles.items()}
        names |= dict.fromkeys(self.automatic, "auto")
        order = sorted(names, key=lambda role: (role[:2] == "Am", role[0], len(role), role))
        tables = {TABLE + variable.name: kind for variable, kind in self.tables.items()}
        return {role: names[role] for role in order} | self.options | tables

    @property
    def guess(self) -> dict[str, str]:
        """The mapping, without what has the right name but could not work."""

        def cannot_fit(role: str) -> bool:
            found = None if role in self.given else self.roles.get(role)
            if not found or isinstance(found.value, Sum) or is_empty(found.content):
                return False
            is_plain = role not in ("D", *INPUT_TERMS, *self.ambients)
            return is_plain and bool(self.n) and not fits(found, role, self.n)

        return {key: value for key, value in self.mapping.items() if not cannot_fit(key)}

    @property
    def numbered(self) -> dict[int, Variable]:
        """N1, N2, ... by their number."""
        return {k: v for role, v in self.roles.items() if v and (k := input_number(role))}

    @property
    def parameters(self) -> list[str]:
        """Those of P1, P2, ... that have a variable, in their order."""
        return [role for role in self.mapping if self.roles.get(role) and input_number(role, "P")]

    @property
    def ambients(self) -> dict[str, str]:
        """Ambient1, Ambient2, … in their order, each with the role of its film."""
        present = (role for role, v in self.roles.items() if v or role in self.automatic)
        numbers = sorted(k for role in present if (k := input_number(role, "Ambient")))
        return {f"Ambient{k}": f"P{k}" for k in numbers}

    @property
    def used(self) -> set[Variable]:
        terms = [term for v in self.roles.values() if v for term in v.terms]
        return self.consulted | {v for t in terms for v in (t.variable, t.factor_variable) if v}

    @property
    def unused(self) -> list[Variable]:
        """The variables with no role, and the remaining entries of a cell that is used in part."""
        used = self.used
        opened = {v.cell for v in used}
        whole = (v for v in self.variables if v not in used)
        return [e for v in whole for e in (v.entries if v in opened else [v]) if e not in used]

    @property
    def free(self) -> list[Variable]:
        """The variables that may still get a role. After Damping=0.1*M or P1=-E, M and E may."""
        taken, borrowed = set(), []
        for role, variable in self.roles.items():
            terms = variable.terms if variable else ()
            is_itself = len(terms) == 1 and abs(terms[0].factor) == 1
            for part in (term.variable for term in terms):
                is_mass = role_named(part.label) == "E" or structural_role(part) in ("M", "K")
                is_coupling = (role_named(part.label) or "").startswith("N")
                if is_itself and not (is_mass and role[0] in "NP"):
                    taken.add(part)
                elif is_mass or (is_coupling and role[0] not in "NP"):
                    borrowed.append(part)
        return self.unused + [v for v in dict.fromkeys(borrowed) if v not in taken]

    @property
    def beside(self) -> list[Variable]:
        """The free variables in the group of A or K."""
        group = self.group
        return [v for v in self.free if v.group == group]

    @property
    def terms_left_out(self) -> list[Variable]:
        """The terms of a model with parameters that the mapping omits, if it uses any of them."""
        terms, used = self.family.terms if self.family else (), self.used
        return [] if used.isdisjoint(terms) else [term for term in terms if term not in used]

    def without_other_systems(self, variables: Sequence[Variable]) -> list[Variable]:
        """Return the variables, less those in another group that has an A of its own."""
        others = {v.group for v in self.unused if role_named(v.label) == "A" and order_of(v)}
        others.discard(self.group)
        return [v for v in variables if v.group not in others]

    def beside_A(self, label: str) -> Variable | None:
        """Return the unused variable of this name, in any case, that belongs with A."""
        return next((v for v in self.beside if v.label.lower() == label), None)

    def consult(self, *labels: str) -> None:
        """Count these variables beside A as used."""
        self.consulted.update(filter(None, map(self.beside_A, labels)))

    def adopt(self, mapping: Mapping[str, str]) -> None:
        """Take a mapping's values for the roles that are still open."""
        for role, value in mapping.items():
            if role not in self.roles:
                self._set(role, value)
        self._check_order()

    def choose(self, role: str, candidates: Sequence[Variable]) -> None:
        """Give the role to the first candidate, and add a question if there are others."""
        self.roles[role] = candidates[0]
        if len(candidates) > 1:
            self.questions.append(f"{role} could be {either(candidates)}.")

    def ask(self, cause: str, choices: Mapping[str, Sequence[str]] | None = None) -> MappingNeeded:
        """Return the error that puts a question, with the best mapping so far."""
        allowed = {key: tuple(values) for key, values in (choices or {}).items()}
        return MappingNeeded(cause, self.variables, self.guess, allowed)

    def ask_option(self, key: str, cause: str) -> MappingNeeded:
        """Return the question that one of `OPTIONS` answers."""
        return self.ask(cause, {key: OPTIONS[key]})

    def _accept(self, key: str, value: str) -> None:
        if key.lower().startswith(TABLE):
            if kind := _answer(key, value, TABLE_KINDS):
                self.tables[unwrapped(lookup(key[len(TABLE) :], self.variables))] = kind
        elif key.lower() in OPTIONS:
            if answer := _answer(key, value, OPTIONS[key.lower()]):
                self.options[key.lower()] = answer
        elif role := role_of_key(key):
            self._set(role, value)
        else:
            raise InputError(
                f"The mapping has the key {key!r}. Its keys are {', '.join(FIRST_ORDER)}, N1, N2, "
                f"…, P1, P2, …, Ambient1, Ambient2, …, {', '.join(INPUT_TERMS)}, M, K, Damping, "
                f"Cv, {', '.join(OPTIONS)} and {TABLE}NAME."
            )

    def _set(self, role: str, value: str) -> None:
        if value.lower() == "auto" and input_number(role, "Ambient"):
            self.automatic.add(role)
        is_none = value.lower() in ("", "none") or role in self.automatic
        self.roles[role] = None if is_none else parse_value(value, self.variables)

    def _check_order(self) -> None:
        if self.is_second_order and (self.roles.get("A") or self.roles.get("E")):
            raise InputError(
                "The mapping mixes A and E, of a first-order model, with M, K, Damping and Cv, of "
                "a second-order one. Give one kind: beside A, the mass matrix is called E."
            )
        terms = [*filter(self.roles.get, INPUT_TERMS), *self.ambients]
        if self.is_second_order and terms:
            raise InputError(
                f"{terms[0]} belongs to a first-order model, but M and K make one of second order. "
                "For heat conduction, M T' = −K T + …, give A=-K,E=M in their place."
            )


def _answer(key: str, value: str, allowed: Sequence[str]) -> str:
    if value and value.lower() not in allowed:
        raise InputError(f"The mapping has {key}={value}; choose {' or '.join(allowed)}.")
    return value.lower()
