"""The subcommands and their flags. Once released, a flag keeps working."""

import argparse
from collections.abc import Callable, Sequence
from typing import Any, NoReturn, get_args

from bilmor_gui.cli import export, simulate, values
from numerics import InputError, Settings, __version__
from numerics.problem.settings import (
    Goal,
    GramianChoice,
    JointMethod,
    LmiObjective,
    LmiSolver,
    Method,
    Proof,
)


def parse(words: Sequence[str]) -> argparse.Namespace:
    """Return the options. A wrong command line raises InputError, and --help SystemExit."""
    parser = _Parser(
        prog="bilmor",
        usage="bilmor [FILE...]\n       bilmor {reduce,simulate,export,sweep,selftest} ...",
        description="Reduce bilinear systems, with a bound on the error. Without a command, "
        "open the window, on a system's files or a saved project if they are given.",
        epilog="Exit status: 0 on success, 2 for input that you must mend, 1 otherwise.",
    )
    parser.add_argument("--version", action="version", version=f"bilmor {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, title="commands", prog="bilmor")
    reduce = _add_reduction(commands, "reduce", "reduce a system, and export the ROM")
    sweep = _add_reduction(commands, "sweep", "the error against the order, γ or time, as CSV")
    parsers = {"reduce": reduce, "sweep": sweep}
    for name, module in {"simulate": simulate, "export": export}.items():
        parsers[name] = _add_command(commands, name, module.SUMMARY, module.USAGE)
        module.add_arguments(parsers[name])
    commands.add_parser("selftest", help="check this installation, the window included")
    _add_reduce_output(reduce)
    _add_sweep_output(sweep)
    if not (command := parsers.get(words[0])):
        return parser.parse_args(words)
    # Intermixed, so that files may stand before and after flags.
    options = command.parse_intermixed_args(command.with_values_attached(words[1:]))
    options.command = words[0]
    return options


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break with the next flag that is added.
        super().__init__(**options, allow_abbrev=False)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message.rstrip('.')}. See `{self.prog} --help`.")

    def with_values_attached(self, words: Sequence[str]) -> list[str]:
        """Return the words with each value joined to its flag, or argparse takes -1,2 for one."""
        flags = self._option_string_actions
        attached: list[str] = []
        for word in words:
            action = flags.get(attached[-1]) if attached else None
            if action and action.nargs is None and word.partition("=")[0] not in (*flags, "--"):
                attached[-1] = f"{action.option_strings[-1]}={word}"
            else:
                attached.append(word)
        return attached


def _add_command(commands: Any, name: str, summary: str, usage: str) -> _Parser:
    description = f"{summary[0].upper()}{summary[1:]}."
    parser: _Parser = commands.add_parser(name, help=summary, description=description, usage=usage)
    return parser


def _add_reduction(commands: Any, name: str, summary: str) -> _Parser:
    """Add a command that reduces a system, with the flags that all those share."""
    usage = f"bilmor {name} (FILE... | FOLDER | --example NAME) [options]"
    parser = _add_command(commands, name, summary, usage)
    _add_system(parser)
    _add_scenario(parser)
    _add_settings(parser, with_methods=name == "reduce")
    return parser


def _add_system(parser: _Parser) -> None:
    add = parser.add_argument_group("the system").add_argument
    add("files", nargs="*", metavar="FILE", help=".mat, .npz, Matrix Market or text; or a folder")
    add("--map", action="append", metavar="A=Af,B=Bf", help="which variable is which matrix")
    add("--example", metavar="NAME", help="a generated system, such as heat or burgers")
    add("--size", type=values.whole, metavar="K", help="the example's size")
    add("--param", action="append", metavar="NAME=VALUE", help="another parameter of the example")
    add("--x0", metavar="HOW", help="make X0: constant, steady:U1,U2 or FILE or FILE:VARIABLE")
    add("--input-names", type=values.names, metavar="A,B", help="for plots and exports")
    add("--output-names", type=values.names, metavar="A,B", help="for plots and exports")
    add("--input-units", type=values.names, metavar="A,B", help="labels: one for all, or for each")
    add("--output-units", type=values.names, metavar="A,B", help="labels: one for all, or for each")


def _add_scenario(parser: _Parser) -> None:
    add = parser.add_argument_group(
        "what the bound is for", "An example brings its own; a loaded system gets defaults."
    ).add_argument
    add(
        "--input",
        action="append",
        metavar="EXPR|FILE",
        help="u(t), or a file of samples whose first column is t; once, or once for each input",
    )
    add("--hold", choices=("linear", "previous"), help="u between samples (default: linear)")
    add(
        "--range",
        action="append",
        type=values.named_interval,
        metavar="[NAME=]LO:HI",
        help="what u stays in; once, once for each input, or by name with * as a wildcard. "
        "Without --input, u is a step to HI",
    )
    add("--horizon", type=values.horizon, metavar="T", help="the end time; or, with --range, inf")
    add(
        "--v0",
        type=values.intervals,
        metavar="A,LO:HI",
        help="the weights in x(0) = X0 v0, or ranges",
    )


def _add_settings(parser: _Parser, with_methods: bool) -> None:
    add = parser.add_argument_group("the reduction").add_argument
    add("--gamma", type=values.gamma, metavar="G|auto", help="γ of both subsystems (default: auto)")
    for flag, name in (("x0", "x0"), ("b", "B")):
        where = f"of the {name} subsystem"
        add(f"--{flag}-gamma", type=values.gamma, metavar="G|auto", help=f"γ {where}")
        if with_methods:
            add(f"--{flag}-method", choices=get_args(Method), help=f"method {where} (default: bt)")
        add(f"--{flag}-order", type=values.whole, metavar="R", help=f"order {where}")
    add(
        "--tolerance",
        type=values.positive,
        metavar="REL",
        help=f"picks the orders not given: error ≤ REL·‖y‖ (default: {Settings().tolerance:g})",
    )
    if with_methods:
        _add_criteria(add)
    add(
        "--goal",
        choices=get_args(Goal),
        help="what must meet the tolerance: a proved bound, the worst measured error, or both "
        "(default: auto, a bound if it leaves fewer states than the system has)",
    )
    add("--output-weights", type=values.weights, metavar="A,B", help="weigh the outputs' errors")
    add = parser.add_argument_group("for experts").add_argument
    add("--proof", choices=get_args(Proof), help="where the bound comes from (default: auto)")
    for flag, name in (("x0", "x0"), ("b", "B")):
        add(
            f"--{flag}-frame",
            type=values.frame,
            metavar="C/G/S",
            help=f"the centres, the γ and the shift of the {name} subsystem's frame",
        )
    add("--b-gramian", choices=get_args(GramianChoice), help="default: auto, the better bound")
    add("--lmi-objective", choices=get_args(LmiObjective), help="default: balanced")
    add("--lmi-solver", choices=get_args(LmiSolver), help="default: builtin")
    add("--lmi-max-order", type=values.whole, metavar="R", help="the largest model for the LMI")
    add("--memory-limit", type=values.positive, metavar="GIB", help="refuse work that needs more")


def _add_criteria(add: Callable[..., object]) -> None:
    add(
        "--norm", metavar="NAME", help="of --tolerance: l2, or for a linear system one such as hinf"
    )
    add("--band", type=values.band, metavar="LO:HI", help="the frequencies that count, in rad/s")
    add(
        "--peak-tolerance",
        action="extend",
        type=values.weights,
        metavar="X",
        help="the largest error at any time, in the outputs' units; once, or once for each output",
    )
    add("--field-tolerance", type=values.positive, metavar="X", help="the same for every state")
    add(
        "--joint",
        action=argparse.BooleanOptionalAction,
        help="one ROM that holds the initial state exactly, in place of the paper's two "
        "(default: with a peak or field tolerance, an ambient or a range of v0)",
    )
    add("--joint-method", choices=get_args(JointMethod), help="its method (default: auto)")
    add("--joint-order", type=values.whole, metavar="R", help="its order")


def _add_reduce_output(parser: _Parser) -> None:
    group = parser.add_argument_group("output")
    export.add_export_flags(group)
    add = group.add_argument
    add("--simulate", action="store_true", help="measure the error against the full model")
    add("--json", action="store_true", help="print the report as JSON")


def _add_sweep_output(parser: _Parser) -> None:
    group = parser.add_argument_group("the sweep")
    over = group.add_mutually_exclusive_group(required=True).add_argument
    over("--orders", type=values.orders, metavar="LIST", help="2,4,8 or 1:20 or 2:2:20 or auto")
    over(
        "--gammas",
        type=values.gammas,
        metavar="LIST",
        help="1,1.5,2 or 1:0.5:4 (first:step:last) or auto",
    )
    over("--pointwise", action="store_true", help="y, ỹ and their difference against time")
    add = group.add_argument
    add("--methods", type=values.methods, default="bt,spa", metavar="LIST", help="default: bt,spa")
    add(
        "--simulate",
        action=argparse.BooleanOptionalAction,
        default=True,
        help="measure the errors (the default), or give bounds only",
    )
    add("--scheduler", metavar="ADDRESS", help="spread --gammas over this Dask cluster")
    add("-o", "--output", metavar="FILE", help="the CSV file (default: standard output)")
