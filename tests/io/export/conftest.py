import shutil
import subprocess

import pytest
import scipy.io


@pytest.fixture
def octave(tmp_path):
    """Runs Octave code in tmp_path, and returns the fields of the struct `out` that it sets."""
    program = shutil.which("octave-cli")
    if not program:
        pytest.skip("GNU Octave is not installed")

    def run(code):
        (tmp_path / "check.m").write_text(f"1;\n{code}\nsave -v7 out.mat out\n", encoding="utf-8")
        done = subprocess.run(
            [program, "--no-init-file", "--no-history", "--quiet", "check.m"],
            cwd=tmp_path,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
        )
        assert done.returncode == 0, done.stderr
        assert "warning" not in done.stderr, done.stderr
        return scipy.io.loadmat(tmp_path / "out.mat", simplify_cells=True)["out"]

    return run
