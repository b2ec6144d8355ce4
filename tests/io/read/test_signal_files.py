import numpy as np
import pytest

from bilmor_gui.cli import main
from numerics.errors import InputError, TooLargeError
from numerics.io.read import holds_signals, load_signals, read_signals
from numerics.io.read.formats.text import samples
from numerics.signals import Samples
from tests.io.read.forms import save_mat, save_mat73, save_npz

t = np.array([0, 0.5, 1, 2])
u = np.array([[3, 1], [1, -1.5], [4, 0], [1, 2]])
EXPECTED = (Samples(t, u[:, 0]), Samples(t, u[:, 1]))


def text(folder, content):
    (folder / "u.csv").write_text(content, encoding="utf-8")
    return folder / "u.csv"


@pytest.mark.parametrize(
    "save",
    [
        lambda f: text(f, "0,3,1\n0.5,1,-1.5\n1,4,0\n2,1,2\n"),
        lambda f: text(f, "\ufeffZeit;T;Pumpe\r\n0;3;1\r\n0,5;1;-1,5\r\n1;4;0\r\n2;1;2\r\n"),
        lambda f: text(f, "valve,Time (s),pump\n3,0,1\n1,0.5,-1.5\n4,1,0\n1,2,2\n"),
        lambda f: save_mat(f, {"t": t, "u": u, "y": 2 * u}),
        lambda f: save_mat(f, {"T": t, "U": u.T}),
        lambda f: save_mat(f, {"t": t, "u2": u[:, 1], "u1": u[:, 0], "T": t + 20}),
        lambda f: save_mat(f, {"log": {"time": t, "signals": {"values": u, "dimensions": 2}}}),
        lambda f: save_mat(f, {"table": np.c_[t, u], "rate": 2}),
        lambda f: save_mat(f, {"ans": np.c_[t, u].T}, format="4"),
        lambda f: save_mat73(f, {"t": t[:, None], "u": u}),
        lambda f: save_npz(f, {"t": t, "u": u}),
    ],
)
def test_forms_of_two_signals(save, tmp_path):
    assert load_signals(save(tmp_path)) == EXPECTED


ROWS = "0,3,1{}\n0.5,1,-1.5{}\n1,4,0{}\n2,1,2{}\n"


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("t,a,b,remark\n" + ROWS.format(",", ",", ",valve 2 open", ","), "'remark', holds remarks"),
        (ROWS.format(",start", "", ',"hot, dry"', ",cool, wet"), "column 4 holds remarks"),
        (ROWS.format(",", ',"valve\nopen"', ',a 5" pipe', ',a 6" pipe'), "column 4 holds remarks"),
        ("t,a,b,Notiz\n" + ROWS.format("", "", "", ""), "'Notiz', is empty"),
        ("t;wie;a;b\n0;an;3;1\n0,5;;1;-1,5\n1;zu;4;0\n2;;1;2\n", "'wie', holds remarks"),
        (ROWS.format("", "", "", "") + ",0,0\n,0,0\n", "2 leftover rows from line 5"),
        (ROWS.format("", "", "", "") + "Mean,2.25,0.375\n3,,\n", "2 leftover rows"),
    ],
)
def test_remarks_and_leftover_rows_are_left_out_with_a_note(tmp_path, content, note):
    loaded = read_signals(text(tmp_path, content))
    assert loaded.signals == EXPECTED
    assert note in loaded.notes[0]


def test_the_command_line_passes_the_note_on(tmp_path, capsys):
    log = text(tmp_path, "t,u,remark\n0,1,start\n1,0,\n")
    model = save_npz(tmp_path, {"A": -np.diag([1, 2]), "B": [1, 1], "C": [1, 1]})
    assert main(["reduce", str(model), "--input", str(log)]) == 0
    assert "In u.csv, column 3, 'remark', holds remarks" in capsys.readouterr().out


def test_leftover_rows_do_not_make_a_decimal_comma(tmp_path):
    assert load_signals(text(tmp_path, "0,1\n2,5\n,0\n")) == (Samples([0, 2], [1, 5]),)


def test_too_many_rows_are_refused_before_they_are_parsed(tmp_path, monkeypatch):
    monkeypatch.setattr(samples, "MOST_SAMPLES", 3)
    monkeypatch.setattr(samples, "read_table", None)
    with pytest.raises(TooLargeError, match="limit of 3 samples"):
        load_signals(text(tmp_path, ROWS))


def test_hold_and_source(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (signal,) = load_signals(text(tmp_path, "0,1\n2,5").name, hold="previous")
    assert (signal(1), signal.source) == (1, str(tmp_path / "u.csv"))


@pytest.mark.parametrize(
    ("save", "message"),
    [
        (lambda f: text(f, "0\n1\n2"), "0 columns beside the time"),
        (lambda f: text(f, "0,1\n2,1\n1,1"), "u.csv: .* falls from 2 to 1"),
        (lambda f: text(f, "0,1.5\n,2\n2,3"), "Line 2 has an empty cell"),
        (lambda f: text(f, "0,1,5\n1,2,oops\n2,3,6"), "Line 2 has 'oops'"),
        (lambda f: text(f, "0,1,on\n1,2,off"), "'on'|'off'"),
        (lambda f: text(f, "0,1\n1,nan"), "u holds NaN"),
        (lambda f: text(f, "0;1\n1.250;2"), "1.25 if the decimal mark is a point"),
        (lambda f: text(f, "0,1,2\n1,5,5"), "first row or its first column"),
        (lambda f: save_mat(f, {"t": t, "a": u, "b": u}), r"not clear .* a \(4×2 dense\)"),
        (lambda f: save_mat(f, {"t": t, "u1": u[:, 0], "u3": u[:, 0], "u9": t}), "not clear"),
        (lambda f: save_mat(f, {"t": t, "u": u[:3]}), "u is 3×2, but there are 4 times"),
        (lambda f: save_mat(f, {"t": t, "u": 1j * u}), "complex"),
        (lambda f: f / "absent.csv", "Cannot open"),
        (lambda f: f, "not a file"),
    ],
)
def test_refusals(save, message, tmp_path):
    with pytest.raises(InputError, match=message):
        load_signals(save(tmp_path))


RAMP = Samples([0, 0.5, 2], [0, 3, 1])


@pytest.mark.parametrize(
    ("content", "note"),
    [
        *(
            (f"{heading},power\n0,0\n500,3\n2000,1", "to seconds")
            for heading in ("Time (ms)", "t[ms]", "t / ms", "time_ms", "TimeMs", "Zeit in ms")
        ),
        ("X (msec),power\n0,0\n500,3\n2000,1", "to seconds"),
        ("power;Time [µs]\n0;0\n3;500000\n1;2000000", "from µs to seconds"),
        ("Time,Channel A\n(ms),(V)\n\n0,0\n500,3\n2000,1", "from ms"),
        ("Time,A,remark\nms,V,\n0,0,go\n500,3,\n2000,1,", "from ms"),
        ("Logger 7\nTime (ms)  inlet power (W)\n0 0\n500 3\n2000 1", "from ms"),
        ("# t [ms] u\n0 0\n500 3\n2000 1", "from ms"),
        ("% Model: a.mph\n% Time (ms)    T (K)\n0 0\n500 3\n2000 1", "from ms"),
        ("X,CH1,Start,Increment,\nSequence,Volt,0.0e+00,5.0e-01,\n0,0,\n1,3,\n4,1,", "0.5 s"),
        ("Time unit: ms\nt,u\n0,0\n500,3\n2000,1", "from ms"),
        ("# time in ms\n0 0\n500 3\n2000 1", "from ms"),
        ("Time (ms) inlet power\n0 0\n500 3\n2000 1", "from ms"),
        ("Time (ms),5V rail\n0,0\n500,3\n2000,1", "from ms"),
        ("t (ms),0,500,2000\nu,0,3,1", "from ms"),
        ("Time （ms）,u\n0,0\n500,3\n2000,1", "from ms"),
        ("ms since start,u\n0,0\n500,3\n2000,1", "from ms"),
        ("Time (hh:mm:ss);u\n10:59:59;0\n10:59:59.5;3,0\n11:00:01;1", "after the first"),
        ("2024-02-29T23:59:59Z,0\n2024-02-29 23:59:59.5,3\n2024-03-01T01:00:01+01:00,1", "after"),
        ("0 0\n+0.5 3\n+1.5 1", "relative"),
        ("* step\n0 0\n500m 3V\n+1.5s 1000m", "SPICE"),
        ("Index\ttime\tv(1)\n0\t0\t0\n1\t0.5\t3\n2\t2\t1", "numbers the samples"),
        ("+0.0E+00,+0.0E+00\n+5.0E-01,+3.0E+00\n+2.0E+00,+1.0E+00", ""),
        ("# two words\n0 0\n0.5 3\n2 1", ""),
        ("t [-],u\n0,0\n0.5,3\n2,1", ""),
        ("Zeit,t (°C)\n0,0\n0.5,3\n2,1", ""),
    ],
)
def test_what_a_header_says_of_the_time_is_followed_and_said_back(tmp_path, content, note):
    loaded = read_signals(text(tmp_path, content))
    assert loaded.signals == (RAMP,)
    assert note in " ".join(loaded.notes)
    assert bool(note) == bool(loaded.notes)


def test_hours_in_a_variables_name(tmp_path):
    file = save_mat(tmp_path, {"t_h": np.array([0, 200], np.uint8), "u": np.array([1, 2])})
    assert load_signals(file) == (Samples([0, 720_000], [1, 2]),)


def test_ngspice_starts_late_and_repeats_the_time(tmp_path):
    loaded = read_signals(text(tmp_path, "1e-13 1 1e-13 5\n1 2 1 6\n2 3 2 7"))
    times = [0, 1e-13, 1, 2]
    assert loaded.signals == (Samples(times, [1, 1, 2, 3]), Samples(times, [5, 5, 6, 7]))
    assert len(loaded.notes) == 2


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Time (m),u\n0,0\n1,1", "'m' is not known as a unit of time"),
        ("Frequency (Hz),u\n0,0\n1,1", "'Hz' is not known"),
        ("Sample,u\n0,0\n1,1\n2,1", "numbers the samples"),
        ("Sample Interval,0.5,s\nX,CH1\n0,0\n1,1\n2,1", "time increment"),
        ("+0 0\n+1 5\n+2 5", "relative"),
        ("0 0\n1M 5", "Write m or meg"),
        ("5,1\n6,2\n7,2", "starts at t = 0"),
    ],
)
def test_times_that_could_mean_two_things_are_asked_about(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        load_signals(text(tmp_path, content))


@pytest.mark.parametrize(
    ("name", "content", "expected"),
    [
        ("B.csv", "Time (s),a\n0,1\n1,2", True),
        ("log.txt", "0 1\n1 2", True),
        ("A.csv", "0,1\n1,-2", False),
        ("plant.csv", "1,1,-2\n1,2,1\n2,2,-1", False),
        ("model.mat", "MATLAB 5.0\0", False),
    ],
)
def test_a_table_of_samples_is_told_from_a_matrix(tmp_path, name, content, expected):
    (tmp_path / name).write_text(content)
    assert holds_signals(tmp_path / name) == expected
