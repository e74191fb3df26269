from collections.abc import Sequence
from typing import TypeAlias, TypedDict, final, type_check_only

__version__: str

_Range: TypeAlias = tuple[int, int]
_Tokens: TypeAlias = tuple[Sequence[str], Sequence[str] | None]

@type_check_only
class ParsedTree(TypedDict):
    score: float
    coordinations: list[tuple[_Range | None, list[_Range]]]
    brackets: str | None

@type_check_only
class ParsedSentence(TypedDict):
    text: str
    start: int
    words: list[str]
    offsets: list[_Range]
    trees: list[ParsedTree]
    approximate: bool
    skipped: str | None
    simple_sentences: list[str]
    split_is_limited: bool

@final
class Engine:
    def __init__(self, grammar: str | None, scorer: str | None) -> None: ...
    def parse(
        self, documents: Sequence[str | Sequence[_Tokens]], trees: int
    ) -> tuple[list[list[ParsedSentence]], str | None]: ...

def main(arguments: Sequence[str]) -> int: ...
