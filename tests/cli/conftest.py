import json
from dataclasses import dataclass

import pytest

from bilmor_gui.cli import main


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        def refuse(constant):
            raise AssertionError(f"{constant} is not JSON")

        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=refuse)

    @property
    def refusal(self):
        """The one message of a command that ended with status 2."""
        assert (self.status, self.out) == (2, ""), self.err
        lines = [line for line in self.err.splitlines() if not line.startswith("... ")]
        assert lines[0].startswith("bilmor: ")
        return "\n".join(lines)


@pytest.fixture
def bilmor(tmp_path, monkeypatch, capsys):
    """Runs the command in an empty folder. The first argument is split at spaces."""
    monkeypatch.chdir(tmp_path)

    def run(line, *words):
        status = main([*line.split(), *map(str, words)])
        return Outcome(status, *capsys.readouterr())

    return run
