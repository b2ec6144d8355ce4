"""Asks which variable of a file is which matrix."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QLineEdit,
    QPushButton,
    QTreeWidget,
    QTreeWidgetItem,
    QWidget,
)

from bilmor_gui.dialogs.base import Dialog
from bilmor_gui.look.layouts import SPACE, Stretch, form, group, hbox, scrolling, vbox
from bilmor_gui.look.widgets import Choice, button, describe, disclosure, label

if TYPE_CHECKING:
    from numerics.io.read import Variable

_ORDERS = {
    "A": "First order:   E x' = (A + Σ p_k P_k) x + Σ u_k N_k x + B u,   y = C x + D u",
    "K": "Second order:   M q'' + Damping q' + K q = B u + …,   y = C q + Cv q' + D u",
}
"""The kinds of model, each under the role that it cannot do without."""
_ROLES = {
    "A": "state matrix, n×n",
    "E": "mass matrix, n×n",
    "K": "stiffness, n×n",
    "M": "mass, n×n",
    "Damping": "n×n",
    "B": "inputs, n×m",
    "C": "outputs, p×n",
    "Cv": "outputs of q', p×n",
    "D": "feedthrough, p×m",
    "X0": "initial directions, n×q",
    "N": "all bilinear terms",
}
_RARE = ("D", "N", "X0")
"""Beside parameters these are seldom needed, and would push the parameters out of view."""
_ONLY_IN = {"A": "A", "E": "A", "K": "K", "M": "K", "Damping": "K", "Cv": "K"}
_NUMBERED = {"N": "term of input", "P": "term of parameter"}
_SUMS = "Choose a variable, or type a sum: -K, A{2}-A{1}, 0.1*M+1e-4*K, B', diag(m), [B1,B2], B_*"
_LONGEST_REASON = 900
_MOST_ENTRIES = 100


class MappingDialog(Dialog):
    """A row that is left to bilmor stays out of the mapping, as with --map."""

    def __init__(
        self,
        parent: QWidget,
        reason: str,
        variables: Sequence[Variable],
        guess: Mapping[str, str],
        asked: Mapping[str, Sequence[str]],
        then: Callable[[dict[str, str]], object],
    ) -> None:
        from numerics.io.read import further_keys
        from numerics.io.read.roles.names import INPUT_TERMS

        super().__init__(parent, "Which variable is which matrix?", "Open")
        self._then, self._guess, self._asked = then, guess, asked
        offered = [entry for v in variables for entry in (v, *v.entries[:_MOST_ENTRIES])]
        self._options = {"": "(by name, if there is one)", "none": "— none"}
        self._options |= {v.name: f"{v.name}   {_size(v)}".strip() for v in offered}
        self.choices: dict[str, Choice] = {}
        self.order = Choice("Kind of model", _ORDERS, lambda _: self._refresh())
        is_second = any(guess.get(r, "none") != "none" for r, k in _ONLY_IN.items() if k == "K")
        self.order.show_value("K" if is_second else "A")

        self._form, self._further = form(5, (0, 0, 4, 0)), form(5, (0, 0, 4, 0))
        rows, further = group(self._form), group(self._further)
        for key, answers in further_keys(variables, asked, guess).items():
            self._add_option(key, answers)
        for role, meaning in _ROLES.items():
            is_rare = role in _RARE and any(key.startswith("P") for key in guess)
            self._add_role(role, meaning, is_rare=is_rare)
        for role in INPUT_TERMS:
            self._add_role(role, "inputs times inputs" if role == "Equad" else "BRCM", is_rare=True)
        self.add_coupling = self._numbered("N", "For a file with one variable for each N_k.")
        self.add_parameter = self._numbered("P", "For a model with parameters: A + Σ p_k P_k.")
        self.more = disclosure("More", "Other terms; tables, decimal marks and time.", further)
        roles = scrolling(group(vbox(rows, self.more, further, SPACE, spacing=8)))

        reason = reason[:_LONGEST_REASON].replace("--map ", "")
        self.reason = label(reason, role="warning", wrap=True)
        self.reason.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.variables = _listing(variables, self.line)
        columns = hbox(Stretch(self.variables), Stretch(roles), spacing=8)
        self.add(self.reason, self.order, Stretch(columns), label(_SUMS, role="muted", wrap=True))
        self.reason.setVisible(bool(reason))
        self.resize(60 * self.line, 40 * self.line)
        self._refresh()

    @property
    def mapping(self) -> dict[str, str]:
        values = {key: choice.value for key, choice in self.choices.items() if self._applies(key)}
        return {key: value for key, value in values.items() if value}

    def accept(self) -> None:
        mapping = self.mapping
        super().accept()
        self._then(mapping)

    def _applies(self, key: str) -> bool:
        return bool(_ONLY_IN.get(key, self.order.value) == self.order.value)

    def _add_row(self, key: str, title: str, choice: Choice, *, is_rare: bool) -> None:
        """Add a row. A rare one is folded away, unless it has a value."""
        self.choices[key] = choice
        choice.setSizeAdjustPolicy(Choice.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        place = self._further if is_rare and not choice.value else self._form
        place.addRow(label(title), choice)

    def _add_option(self, key: str, answers: Mapping[str, str]) -> None:
        from numerics.io.read import key_title

        is_asked = key in self._asked
        title = key_title(key)
        unset = "Choose…" if is_asked else "(as the files show)"
        choice = Choice(title, {"": unset, **answers}, lambda _: self._refresh())
        choice.show_value(self._guess[key] if self._guess.get(key) in answers else "")
        self._add_row(key, title, choice, is_rare=not is_asked)

    def _add_role(self, role: str, meaning: str, *, is_rare: bool = False) -> None:
        own = {"": "(no ambient)", "auto": "auto   (−P·1)"} if role.startswith("Ambient") else {}
        choice = _Sum(role, self._options | own)
        choice.show_value(self._guess.get(role, ""))
        self._add_row(role, f"{role}: {meaning}", choice, is_rare=is_rare)
        choice.editTextChanged.connect(self._refresh)

    def _numbered(self, letter: str, hint: str) -> QPushButton:
        """Add rows for the guessed N1, N2, … or P1, P2, …, and return a button for more."""

        def add() -> None:
            k = 1 + _last(letter, self.choices)
            self._add_role(f"{letter}{k}", f"{_NUMBERED[letter]} {k}, n×n")
            if letter == "P":
                self._add_role(f"Ambient{k}", "if that is a film, n×1")

        def add_and_show() -> None:
            add()
            self.choices[f"{letter}{_last(letter, self.choices)}"].setFocus()

        for _ in range(_last(letter, self._guess)):
            add()
        made = button(f"Add {letter}1, {letter}2, …", add_and_show, hint=hint)
        self.buttons.addButton(made, self.buttons.ButtonRole.ResetRole)
        return made

    def _refresh(self) -> None:
        for role in _ONLY_IN:
            self._form.setRowVisible(self.choices[role], self._applies(role))
        mapping = self.mapping
        has_main_matrix = mapping.get(self.order.value, "none") != "none"
        self.ok.setEnabled(has_main_matrix and self._asked.keys() <= mapping.keys())


def _listing(variables: Sequence[Variable], gap: int) -> QTreeWidget:
    tree = QTreeWidget()
    tree.setRootIsDecorated(False)
    describe(tree, "Variables in the file")
    tree.setHeaderLabels(["Variable", "What it holds"])
    for variable in variables:
        QTreeWidgetItem(tree, [variable.name, variable.description])
    tree.resizeColumnToContents(0)
    tree.setColumnWidth(0, min(tree.columnWidth(0) + gap, 16 * gap))
    return tree


def _size(variable: Variable) -> str:
    return f"({'×'.join(map(str, variable.shape))})" if variable.shape else ""


def _last(letter: str, roles: Iterable[str]) -> int:
    """Return the highest k among roles such as N1, N2, …, or 0 if there is none."""
    return max((int(r[1:]) for r in roles if re.fullmatch(rf"{letter}\d{{1,3}}", r)), default=0)


class _Sum(Choice):
    """A variable from the list, or a typed sum of them."""

    def __init__(self, role: str, options: Mapping[str, str]) -> None:
        super().__init__(role, options, self.show_value, _SUMS)
        self._editor = QLineEdit(placeholderText=options[""])
        self.setLineEdit(self._editor)
        self.setInsertPolicy(Choice.InsertPolicy.NoInsert)
        self.setCompleter(None)  # type: ignore[arg-type]
        self._names = {words: name for name, words in options.items()}

    @property
    def value(self) -> str:
        typed = self.currentText()
        return self._names.get(typed, typed.strip())

    def show_value(self, value: str) -> None:
        if value in self._names.values():
            super().show_value(value)
        self.setEditText(value)
        self._editor.setCursorPosition(0)
