"""What a parser returns. All of it is plain data, which can be pickled."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from ._notebook import draw

if TYPE_CHECKING:
    from ._native import ParsedSentence, ParsedTree


@dataclass(frozen=True, slots=True)
class Span:
    """Some tokens of a sentence. Both ranges leave out their ends."""

    text: str
    """The words as they were written."""
    start: int
    """The first token, counted from the start of its sentence."""
    end: int
    start_char: int
    """The first character, counted from the start of the text that was given."""
    end_char: int

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True, slots=True)
class Coordination:
    """Two or more conjuncts, and the key that joins the last two. A list such as "A, B, C" has no key."""

    key: Span | None
    conjuncts: list[Span]


@dataclass(frozen=True, slots=True)
class Tree:
    """One analysis of a sentence. A higher score is better."""

    score: float
    coordinations: list[Coordination]
    brackets: str | None
    """The whole derivation, under a plain grammar, which finds no coordinations."""


@dataclass(frozen=True, slots=True)
class Sentence:
    """A sentence with its best trees. One that was given as tokens has those, joined by spaces, as its own text."""

    text: str
    start_char: int
    end_char: int
    tokens: list[str] = field(repr=False)
    """The words as the parser read them, with straight quotation marks and without markup."""
    offsets: list[tuple[int, int]] = field(repr=False)
    """The characters of each token, counted from the start of the text that was given."""
    trees: list[Tree] = field(repr=False)
    """The best tree comes first. There is none if the sentence has no parse."""
    approximate: bool = field(repr=False)
    """Whether the search was cut short, so that a better tree may exist."""
    skipped: str | None = field(repr=False)
    """Why the sentence was not parsed at all, as when it has over 400 tokens."""
    split_is_limited: bool = field(repr=False)
    """Whether `split` leaves a coordination whole because it would give over 100 sentences."""
    _simple_sentences: list[str] = field(repr=False)

    @property
    def parsed(self) -> bool:
        """Whether the grammar derives the sentence, with or without a coordination."""
        return bool(self.trees)

    @property
    def coordinations(self) -> list[Coordination]:
        """The coordinations of the best tree, in the order of their keys."""
        return self.trees[0].coordinations if self.trees else []

    @property
    def score(self) -> float | None:
        """The score of the best tree."""
        return self.trees[0].score if self.trees else None

    def split(self) -> list[str]:
        """The simple sentences that the coordinations stand for, at most 100, or else the sentence itself."""
        if self.split_is_limited:
            warnings.warn("some coordinations stay whole, since over 100 sentences would result", stacklevel=2)
        return list(self._simple_sentences)

    def __str__(self) -> str:
        return self.text

    def _repr_html_(self) -> str:
        return draw(self)


def sentence_from(parsed: ParsedSentence) -> Sentence:
    text, start, offsets = parsed["text"], parsed["start"], parsed["offsets"]

    def span(tokens: tuple[int, int]) -> Span:
        first, last = offsets[tokens[0]][0], offsets[tokens[1] - 1][1]
        return Span(text[first:last], tokens[0], tokens[1], start + first, start + last)

    def tree(found: ParsedTree) -> Tree:
        coordinations = [
            Coordination(span(key) if key else None, [span(conjunct) for conjunct in conjuncts])
            for key, conjuncts in found["coordinations"]
        ]
        return Tree(found["score"], coordinations, found["brackets"])

    return Sentence(
        text=text,
        start_char=start,
        end_char=start + len(text),
        tokens=parsed["words"],
        offsets=[(start + first, start + last) for first, last in offsets],
        trees=[tree(found) for found in parsed["trees"]],
        approximate=parsed["approximate"],
        skipped=parsed["skipped"],
        split_is_limited=parsed["split_is_limited"],
        _simple_sentences=parsed["simple_sentences"],
    )
