"""The ROM as one subcircuit, in the syntax that ngspice and LTspice share."""

import re
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TypeAlias

import numpy as np

from numerics.common.arrays import Array
from numerics.errors import InputError
from numerics.io.export.experiment import experiment_for
from numerics.io.export.formats import Written
from numerics.io.export.identifiers import comment_lines, identifier
from numerics.io.export.modal_form import ModalForm, modal_form
from numerics.io.export.ports import ports_of, v0_parameters
from numerics.io.export.saved import SavedRom
from numerics.results.rom import ReducedModel

Pairs: TypeAlias = str | Mapping[str, str]

_USE = (
    "A transient analysis starts from x(0) = X0*v0, and v0_1, ... are parameters. An operating "
    "point is the steady state. Drive every input, and keep it within its range: nothing here "
    "checks that."
)


def write(saved: SavedRom, path: Path, thermal_pins: Pairs = "") -> Written:
    rom, experiment, name = saved.rom, experiment_for(saved), identifier(path.stem)
    pins, sources, input_nodes = _interface(rom, _pairs(thermal_pins, rom))
    heading = [".subckt", name, *pins]
    if rom.q:
        weights = zip(v0_parameters(rom), experiment.v0, strict=True)
        heading += ["params:", *(f"{weight}={_number(value)}" for weight, value in weights)]
    lines = [
        *(f"* {line}".rstrip() for line in comment_lines([*saved.statement, _USE])),
        "*",
        "* The pins, whose voltages are to ground:",
        *(
            f"* {line}"
            for k, (pin, about) in enumerate(pins.items(), 1)
            for line in comment_lines([f"{k:3} {pin}: {about}"], width=1000)
        ),
        *_continued(heading),
        *sources,
        *_circuit(modal_form(rom.model, experiment), input_nodes),
        f".ends {name}\n",
    ]
    return Written({path: "\n".join(lines).encode()})


def _interface(
    rom: ReducedModel, pairs: dict[int, int]
) -> tuple[dict[str, str], list[str], list[str]]:
    """Return the pins with their meanings, the sources that serve them, and each input's node."""
    inputs, outputs = ports_of(rom)
    pins, sources, input_nodes = {}, [], []
    for k, port in enumerate(inputs, 1):
        if (i := pairs.get(k - 1)) is None:
            pins[pin := f"in_{port.identifier}"] = f"input {port.label}"
            input_nodes.append(pin)
            continue
        pin = f"th_{outputs[i].identifier}"
        pins[pin] = f"the current into it is {port.label}, and its voltage is {outputs[i].label}"
        sources += [
            f"Vu{k} {pin} t{k} 0",
            f"Ey{i + 1} t{k} 0 y{i + 1} 0 1",
            f"Hu{k} u{k} 0 Vu{k} 1",
        ]
        input_nodes.append(f"u{k}")
    for i, port in enumerate(outputs):
        if i not in pairs.values():
            pins[pin := f"out_{port.identifier}"] = f"output {port.label}"
            sources.append(f"Ey{i + 1} {pin} 0 y{i + 1} 0 1")
    return pins, sources, input_nodes


def _circuit(form: ModalForm, inputs: list[str]) -> Iterator[str]:
    """Yield the elements. A sum is a node with 1 ohm to ground, and a source for each term."""
    x = [f"x{i + 1}" for i in range(len(form.A))]
    weights = [f"v{k + 1}" for k in range(form.X0.shape[1])]
    z, w = [*inputs, *weights], []
    for k, node in enumerate(weights):
        if form.D[:, len(inputs) + k].any() or any(len(inputs) + k in each for each in form.terms):
            yield f"V{node} {node} 0 {{v0_{k + 1}}}"
    for j, term in enumerate(form.terms, 1):
        w.append(z[term[0]] if len(term) == 1 else f"w{j}")
        if len(term) > 1:
            yield f"Bw{j} w{j} 0 V=V({z[term[0]]})*V({z[term[1]]})"
    for i, node in enumerate(x):
        # With C = 1/rate, a decaying mode is a plain RC section.
        rate = float(-form.A[i, i] if form.A[i, i] < 0 else np.abs(form.A[i]).max() or 1.0)
        yield f"* State {i + 1}"
        yield f"C{node} {node} 0 {_number(1 / rate)}"
        own = form.A[i] / rate + np.eye(len(x))[i]
        yield from _sum(node, [*x, *w], np.append(own, form.B[i] / rate))
        products = []
        for k, N in form.N.items():
            if N[i].any():
                yield from _sum(helper := f"n{k + 1}_{i + 1}", x, N[i] / rate)
                offset = _signed(-form.centre[k]) if form.centre[k] else ""
                products.append(f"(V({inputs[k]}){offset})*V({helper})")
        if products:
            yield from _continued([f"B{node} 0 {node} I={' +'.join(products)}"])
        start = " ".join(f"{_signed(c)}*v0_{k}" for k, c in enumerate(form.X0[i], 1) if c)
        yield from _continued([f".ic V({node})={{{start.removeprefix('+') or 0}}}"])
    yield "* Outputs"
    for i, row in enumerate(np.hstack([form.C, form.D]), 1):
        yield from _sum(f"y{i}", [*x, *z], row)


def _sum(node: str, sources: Sequence[str], gains: Array) -> Iterator[str]:
    yield f"R{node} {node} 0 1"
    for j in np.flatnonzero(gains).tolist():
        yield f"G{node}_{j + 1} 0 {node} {sources[j]} 0 {_number(gains[j])}"


def _continued(words: Iterable[str]) -> list[str]:
    """Return the words as one statement, wrapped into continuation lines."""
    text = " ".join(words)
    return textwrap.wrap(
        text, 98, subsequent_indent="+ ", break_long_words=False, break_on_hyphens=False
    )


def _number(value: float) -> str:
    return repr(float(value))


def _signed(value: float) -> str:
    return f"{float(value):+}"


def _pairs(asked: Pairs, rom: ReducedModel) -> dict[int, int]:
    """Return for each power that is a thermal pin the index of its temperature."""
    if isinstance(asked, str):
        items = [item.partition("=") for item in asked.split(",") if item.strip()]
        if any(not equals for _, equals, _ in items):
            raise InputError(
                f"The thermal pins are {asked!r}. Write POWER=TEMPERATURE for each, such as "
                f"{rom.input_names[0]}={rom.output_names[0]}, with commas between them."
            )
        given = [(power.strip(), temperature.strip()) for power, _, temperature in items]
    else:
        given = list(dict(asked).items())
    pairs: dict[int, int] = {}
    for power, temperature in given:
        for k, stars in _matches(power, rom.input_names, "input"):
            wanted = temperature
            for star in stars:
                wanted = wanted.replace("*", star, 1)
            (i, _), *others = _matches(wanted, rom.output_names, "output")
            if others or k in pairs or i in pairs.values():
                raise InputError(
                    f"The thermal pins {power}={temperature} use an input or an output twice. "
                    "Pair each power with one temperature of its own."
                )
            pairs[k] = i
    return pairs


def _matches(pattern: str, names: Sequence[str], kind: str) -> list[tuple[int, tuple[str, ...]]]:
    """Return the index of each name that fits, with what the wildcards stand for."""
    if pattern in names:
        return [(names.index(pattern), ())]
    regex = re.compile("(.*)".join(map(re.escape, re.split(r"\*+", pattern, maxsplit=3))))
    numbered = [f"{'u' if kind == 'input' else 'y'}{k + 1}" for k in range(len(names))]
    for labels in (names, numbered):
        matches = enumerate(map(regex.fullmatch, labels))
        if found := [(k, match.groups()) for k, match in matches if match]:
            return found
    raise InputError(
        f"A thermal pin names the {kind} {pattern!r}, and there is none. "
        f"The {kind}s are {', '.join(names)}."
    )
