"""Feeds mutated files to every parser, with memory and time capped. Any error but ours is a fault.

For a long run: python -m tests.io.read.fuzzing SEED ROUNDS
"""

import gzip
import random
import re
import signal
import sys
import tempfile
import traceback
import warnings
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

from numerics.errors import InputError
from numerics.io.read import contents, further_keys, load_signals, load_system, read_variables
from numerics.io.read.questions import MappingNeeded
from numerics.io.read.roles.formulas import weights_of
from tests.io.read import exports, forms

SPARE_MEMORY = 2**30
CPU_SECONDS = 5

WORDS = "0 -1 1 2 3 13 0.5 1e9 1e308 1e999 nan 99999 99999999 2147483648 9223372036854775808"
WORDS += ' ( ) (0I0) (9999999999I1) , ; * ** % # " D+ RSA RUA F M symmetric array -- ٣ ²'
PIECES = [*(word.encode() for word in WORDS.split()), b"", b" ", b"\n", b"\t", b"9" * 5000]
SAMPLES = b'time,u,remark\n0,1.5,start\n1,2,\n2,0.5,"hot, dry"\n,0,\n'


class TooSlow(BaseException):
    pass


def mutated(data, rng):
    for _ in range(rng.choice([1, 1, 2, 4])):
        lines, k = data.splitlines(keepends=True) or [b""], rng.randrange(len(data) + 1)
        tokens = list(re.finditer(rb"[\w.+-]+", data))
        way = rng.randrange(8)
        if way < 3 and tokens:  # Headers are short and matter most.
            token = rng.choice(tokens[: rng.choice([4, 30, len(tokens)])])
            data = data[: token.start()] + rng.choice(PIECES) + data[token.end() :]
        elif way == 3:
            data = data[:k] + rng.choice(PIECES) * rng.choice([1, 1, 200]) + data[k:]
        elif way == 4:
            data = data[:k]
        elif way == 5:
            lines[rng.randrange(len(lines))] *= rng.choice([0, 0, 2, 50])
            data = b"".join(lines)
        else:
            data = data[:k] + rng.randbytes(1) + data[k + 1 :]
    return data


def load_and_answer(folder, mapping, rng):
    for _ in range(3):
        try:
            return load_system(folder, mapping)
        except MappingNeeded as question:
            answers = {key: rng.choice(values) for key, values in question.choices.items()}
            mapping = question.guess | answers
    return None


def try_files(files, mapping, folder, rng):
    name = rng.choice(sorted(files))
    packed = gzip.compress if rng.random() < 0.1 else bytes
    exports.write(folder, files | {name: packed(mutated(files[name], rng))})
    if name == "u.csv":
        return load_signals(folder / name)
    if rng.random() < 0.2:
        key, values = rng.choice(list(further_keys(read_variables(folder), {}).items()))
        mapping = mapping | {key: rng.choice(list(values))}
    return load_and_answer(folder, mapping if rng.random() < 0.7 else {}, rng)


def try_sum(folder, rng):
    forms.save_mat(folder, forms.MATRICES | {"s": forms.cell(forms.A, forms.E), "h": 2})
    text = mutated(b"-s{1}+0.5*E'-h*diag(X0)", rng).decode(errors="replace")
    return load_system(folder, {rng.choice(["A", "B", "D", "N", "P1"]): text})


def try_formula(folder, rng):
    return weights_of(mutated(b"@(x)[1-x(1);2*(x(2)+1)/4]", rng).decode(errors="replace"))


def targets(scratch):
    kinds = {
        kind: ({name: text.encode() for name, text in files.items()}, mapping)
        for kind, (files, mapping) in exports.EXPORTS.items()
    }
    dslin = {"Aclass": "AlinearSystem", "nx": 3, "xuyName": list("abcuy"), "ABCD": forms.A}
    handle = forms.mat5_function(scratch, "f", "@(p)[1,p]")
    terms = forms.save_mat(scratch, forms.LINEAR | {"A": forms.cell(forms.A, np.eye(4))})
    kinds["function"] = {"m.mat": terms.read_bytes() + handle}, {}
    kinds["dslin"] = {"dslin.mat": forms.save_mat(scratch, dslin, format="4").read_bytes()}, {}
    kinds["samples"] = {"u.csv": SAMPLES}, {}
    tries = {kind: partial(try_files, *found) for kind, found in kinds.items()}
    return tries | {"sum": try_sum, "formula": try_formula}


def cap():
    import resource  # Windows has none, and pytest imports this module there too.

    def stop(*_):
        raise TooSlow

    taken = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (taken + SPARE_MEMORY,) * 2)
    contents.LARGEST_DATA = SPARE_MEMORY // 8
    signal.signal(signal.SIGPROF, stop)


def main(seed, rounds):
    with tempfile.TemporaryDirectory() as scratch:
        tries = targets(Path(scratch))
    np.linalg.svd(np.ones((200, 200)) @ np.ones((200, 200)))  # BLAS maps its buffers at first use.
    cap()
    warnings.simplefilter("error")
    faults = accepted = 0
    for (kind, attempt), k in product(tries.items(), range(rounds)):
        name = f"{kind} {seed} {k}"
        with tempfile.TemporaryDirectory() as folder:
            signal.setitimer(signal.ITIMER_PROF, CPU_SECONDS)
            try:
                accepted += bool(attempt(Path(folder), random.Random(name)))
            except InputError:
                pass
            except (Exception, TooSlow):
                faults += 1
                print(name, traceback.format_exc(-3))
            finally:
                signal.setitimer(signal.ITIMER_PROF, 0)
    print(f"{len(tries) * rounds} tried, {accepted} accepted, {faults} faults")
    return faults


if __name__ == "__main__":
    sys.exit(bool(main(*map(int, sys.argv[1:]))))
