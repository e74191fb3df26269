"""A sentence as HTML, with a box around each conjunct and its key in bold."""

from __future__ import annotations

from html import escape
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from ._results import Sentence

# One colour for each coordination, in turn. They show on light and dark pages, and the colour-blind tell them apart.
COLOURS = ["#1f77d0", "#d9730d", "#1a9e77", "#b95fa8"]


class Mark(NamedTuple):
    """Some characters of the sentence, and the style of their element."""

    start: int
    end: int
    style: str


def marks_of(sentence: Sentence) -> list[Mark]:
    """The marks from left to right, with an outer one before those inside it."""
    marks = []
    for number, coordination in enumerate(sentence.coordinations):
        colour = COLOURS[number % len(COLOURS)]
        for conjunct in coordination.conjuncts:
            inside = [
                other
                for other in sentence.coordinations
                if conjunct.start <= other.conjuncts[0].start and other.conjuncts[-1].end <= conjunct.end
            ]
            # A box that holds others is taller, so that the borders do not fall together.
            height = 0.1 + 0.2 * min(len(inside), 2)
            box = f"border:1px solid {colour};border-radius:.3em;background:{colour}1c;padding:{height:.1f}em .25em"
            marks.append(Mark(conjunct.start_char, conjunct.end_char, box))
        if key := coordination.key:
            marks.append(Mark(key.start_char, key.end_char, f"font-weight:bold;color:{colour}"))
    return sorted(marks, key=lambda mark: (mark.start, -mark.end))


def draw(sentence: Sentence) -> str:
    parts = []
    written = sentence.start_char
    open_ends: list[int] = []

    def write_to(position: int) -> None:
        nonlocal written
        parts.append(escape(sentence.text[written - sentence.start_char : position - sentence.start_char]))
        written = position

    def close_up_to(position: int) -> None:
        while open_ends and open_ends[-1] <= position:
            write_to(open_ends.pop())
            parts.append("</span>")
        write_to(position)

    for mark in marks_of(sentence):
        close_up_to(mark.start)
        parts.append(f'<span style="{mark.style}">')
        open_ends.append(mark.end)
    close_up_to(sentence.end_char)
    if sentence.approximate or not sentence.parsed:
        remark = "approximate" if sentence.parsed else sentence.skipped or "no parse"
        parts.append(f' <small style="opacity:.6">({escape(remark)})</small>')
    # The two classes keep a notebook from reading text between dollar signs as mathematics.
    classes = "tex2jax_ignore mathjax_ignore"
    return f'<p class="{classes}" dir="auto" style="line-height:2.4">{"".join(parts)}</p>'
