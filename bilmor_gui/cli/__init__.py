"""The `bilmor` command. Each subcommand imports what it needs late, so that start-up is quick."""

import glob
import sys
from collections.abc import Sequence
from pathlib import Path
from pkgutil import resolve_name

from bilmor_gui.cli.streams import OutputLost, guarded_streams
from numerics import BilmorError, Cancelled, InputError, WriteError

FAILED = 1
BAD_INPUT = 2

COMMANDS = {
    "reduce": "reduce:run_reduce",
    "sweep": "sweep:run_sweep",
    "export": "export:run",
    "simulate": "simulate:run",
    "selftest": "window:selftest",
}
"""Each command's module and function, which takes the parsed options and returns the status."""

SHELL_EXPANDS_WILDCARDS = sys.platform != "win32"


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return 0, 2 for input that the user must mend, or else 1."""
    with guarded_streams():
        try:
            status = _run(list(sys.argv[1:] if argv is None else argv))
            sys.stdout.flush()
            return status
        except (InputError, WriteError) as error:
            return _fail(str(error), BAD_INPUT)
        except (KeyboardInterrupt, Cancelled):
            return _fail("Interrupted.", FAILED)
        except BilmorError as error:
            return _fail(str(error), FAILED)
        except MemoryError:
            return _fail("Out of memory. Close other programs, or use a larger machine.", FAILED)
        except OutputLost as error:
            if error.reader_left:  # As in `bilmor sweep ... | head`.
                return FAILED
            advice = "Free some space there, or send it elsewhere."
            return _fail(f"The standard output cannot be written: {error}. {advice}", BAD_INPUT)


def _run(words: list[str]) -> int:
    if not words or _is_file_name(words[0]):
        from bilmor_gui.cli.window import open_window

        return open_window(_expanded(words))
    from bilmor_gui.cli.parser import parse

    try:
        options = parse(words)
    except SystemExit as stop:  # argparse, after --help or --version
        return int(stop.code or 0)
    if hasattr(options, "files"):  # Elsewhere a * is bilmor's own, as in --input 2*t.
        options.files = _expanded(options.files)
    return int(resolve_name(f"{__name__}.{COMMANDS[options.command]}")(options))


def _is_file_name(word: str) -> bool:
    """Return whether the word is meant as a file. A bare word that names none is a command."""
    if word in COMMANDS or word.startswith("-"):
        return False
    return not word.isalpha() or Path(word).exists()


def _expanded(names: list[str]) -> list[str]:
    """Return the files that * and ? stand for. A pattern that matches none stays as it is."""
    if SHELL_EXPANDS_WILDCARDS:
        return names
    # On Windows, a bracket is a plain letter of a name. Path.glob takes no absolute pattern.
    matches = {name: glob.glob(name.replace("[", "[[]")) for name in names}  # noqa: PTH207
    return [match for name in names for match in sorted(matches[name]) or [name]]


def _fail(message: str, status: int) -> int:
    print(f"bilmor: {message}", file=sys.stderr)
    return status
