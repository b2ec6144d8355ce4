"""The command line of packaging/wine.py. Its steps take too long for any suite."""

import pytest


def test_steps_run_in_their_own_order_and_pytest_gets_the_rest(recipe):
    wine = recipe("wine")
    options = wine.parse(["test", "--quick", "setup", "--", "-k", "install", "--all"])
    assert (options.steps, options.quick) == (["setup", "test"], True)
    assert options.pytest_arguments == ["-k", "install", "--all"]
    assert wine.parse([]).steps == list(wine.STEPS)


def test_a_misspelt_step_gets_the_list(recipe, capsys):
    with pytest.raises(SystemExit):
        recipe("wine").parse(["instal"])
    assert "setup, test, freeze" in capsys.readouterr().err


def test_missing_tools_are_named_before_anything_is_made(recipe, monkeypatch, tmp_path, capsys):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert recipe("wine").main(["--folder", str(tmp_path / "wine")]) == 1
    assert "apt-get install wine wine64 nsis xvfb" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
