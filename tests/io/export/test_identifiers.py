import re

from hypothesis import given
from hypothesis import strategies as st

from numerics.io.export.identifiers import MODELICA_WORDS, comment_lines, port_identifiers

names = st.lists(st.text(max_size=6) | st.sampled_from(["u1", "U2", "y1", "end", "a b", "A_b"]))


@given(names, names)
def test_any_names_give_distinct_identifiers_that_take_no_other_ports_number(inputs, outputs):
    own_u, own_y = port_identifiers(inputs, outputs, MODELICA_WORDS)
    words = own_u + own_y
    assert len({word.lower() for word in words}) == len(inputs) + len(outputs)
    assert all(re.fullmatch(r"[A-Za-z]\w*", word, re.ASCII) for word in words)
    assert MODELICA_WORDS.isdisjoint(words)
    numbered = [
        f"{letter}{k + 1}"
        for letter, own in zip("uy", (own_u, own_y), strict=True)
        for k in range(len(own))
    ]
    assert all(
        word == plain or word not in numbered for word, plain in zip(words, numbered, strict=True)
    )


@given(st.lists(st.text("a \\\n\r\0\u2028é", max_size=30)))
def test_a_comment_line_is_one_line_that_joins_no_other(paragraphs):
    for line in comment_lines(paragraphs, width=10):
        assert line.isprintable() and not line.rstrip().endswith("\\")
