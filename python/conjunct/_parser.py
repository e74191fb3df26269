"""The parser, and the models that a process has loaded."""

from __future__ import annotations

import errno
import os
import threading
import warnings
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from typing import TypeAlias
from weakref import WeakValueDictionary

from ._native import Engine
from ._results import Sentence, sentence_from

Document: TypeAlias = str | Sequence[Sequence[str]]
"""A text, or a list of sentences that are each a list of tokens."""
Tokens: TypeAlias = tuple[list[str], list[str] | None]
"""The words of a sentence, and perhaps their tags."""

# A stream is parsed in batches of about this many characters, or of this many documents. Smaller batches leave
# cores idle, and larger ones only take more memory.
BATCH_CHARACTERS = 200_000
BATCH_DOCUMENTS = 2048
CHARACTERS_A_WORD = 6
MOST_TREES = 10_000

_loading = threading.Lock()
_in_use: WeakValueDictionary[object, Engine] = WeakValueDictionary()
# A worker drops its parser after each task, so the latest engines are kept even while no parser has them.
_latest: deque[Engine] = deque(maxlen=4)


def names_in(name: str) -> list[str]:
    """The names that `+` joins into one, unless the whole is itself a file."""
    return [name] if os.path.exists(name) else name.split("+")


def _located(name: str | os.PathLike[str] | None) -> str | None:
    """The name with its files as absolute paths, since another process may run in another folder."""
    if name is None:
        return None
    parts = names_in(os.fspath(name))
    for part in parts:
        # No built-in name has a dot or a slash.
        if not os.path.exists(part) and ("." in part or os.path.dirname(part)):
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), part)
    return "+".join(os.path.abspath(part) if os.path.isfile(part) else part for part in parts)


def _load(grammar: str | None, scorer: str | None) -> Engine:
    """Loads a grammar and a scorer, unless this process has them already and their files have not changed."""
    files = [part for name in (grammar, scorer) if name for part in names_in(name) if os.path.isfile(part)]
    key = (grammar, scorer, *((state.st_mtime_ns, state.st_size) for state in map(os.stat, files)))
    with _loading:
        engine = _in_use.get(key)
        if engine is None:
            engine = _in_use[key] = Engine(grammar, scorer)
            _latest.append(engine)
        return engine


def _strings(values: object, what: str) -> list[str]:
    """The words or the tags of one sentence, checked."""
    if isinstance(values, str):
        raise TypeError(f"the {what} of a sentence must be a list, and not one string; pipe() takes many texts")
    if not isinstance(values, Iterable):
        raise TypeError(f"the {what} of a sentence must be a list, and not {type(values).__name__}")
    strings = list(values)
    for value in strings:
        if not isinstance(value, str):
            raise TypeError(f"{what} must be strings, and not {type(value).__name__}")
    if not strings or not all(strings):
        raise ValueError(f"a sentence needs {what}, and none of them may be empty")
    return strings


def _prepared(document: Document, tags: Sequence[Sequence[str]] | None = None) -> str | list[Tokens]:
    """A document as the engine takes it."""
    if isinstance(document, str):
        if tags is not None:
            raise ValueError("tags need lists of tokens, and not a text")
        # A lone surrogate fails here, with its position.
        document.encode()
        return document
    if isinstance(document, bytes) or not isinstance(document, Iterable):
        raise TypeError(f"expected a text or a list of token lists, and not {type(document).__name__}")
    sentences = [_strings(words, "tokens") for words in document]
    if tags is None:
        return [(words, None) for words in sentences]
    tag_lists = [_strings(row, "tags") for row in tags]
    if [len(row) for row in tag_lists] != [len(words) for words in sentences]:
        raise ValueError("there must be one tag for each token")
    return list(zip(sentences, tag_lists))


def _size(document: str | list[Tokens]) -> int:
    if isinstance(document, str):
        return len(document)
    return CHARACTERS_A_WORD * sum(len(words) for words, _ in document)


def _batches(texts: Iterator[Document]) -> Iterator[list[str | list[Tokens]]]:
    """The texts in batches. Those before a failure come out before its exception does."""
    batch: list[str | list[Tokens]] = []
    size = 0
    try:
        for number, text in enumerate(texts):
            try:
                batch.append(_prepared(text))
            except TypeError as error:
                raise TypeError(f"item {number}: {error}") from None
            size += _size(batch[-1])
            if size >= BATCH_CHARACTERS or len(batch) == BATCH_DOCUMENTS:
                yield batch
                batch, size = [], 0
    except Exception:
        yield batch
        raise
    yield batch


class Parser:
    """Finds coordinations with a grammar and a scorer, each the name of a built-in one or a file.

    The scorer is `neural` unless another is named. The grammar is `english`, or `universal` for a scorer of many
    languages. A parser works on all cores and without the GIL, and threads may share it. It is pickled as its two
    names, and a process loads their models once.
    """

    def __init__(
        self, grammar: str | os.PathLike[str] | None = None, scorer: str | os.PathLike[str] | None = None
    ) -> None:
        self._grammar = _located(grammar)
        self._scorer = _located(scorer)
        self._engine = _load(self._grammar, self._scorer)

    def __reduce__(self) -> tuple[type[Parser], tuple[str | None, str | None]]:
        return type(self), (self._grammar, self._scorer)

    def __repr__(self) -> str:
        named = {"grammar": self._grammar, "scorer": self._scorer}
        return "Parser(" + ", ".join(f"{setting}={name!r}" for setting, name in named.items() if name) + ")"

    def parse(self, text: Document, *, tags: Sequence[Sequence[str]] | None = None, nbest: int = 1) -> list[Sentence]:
        """The sentences of a text or of a list of token lists, each with up to `nbest` trees.

        `tags` gives the parts of speech of token lists, which the `universal` scorer needs.
        """
        return self._parse_together([_prepared(text, tags)], nbest)[0]

    def pipe(self, texts: Iterable[Document], *, nbest: int = 1) -> Iterator[list[Sentence]]:
        """Yields what `parse` gives for each text in turn. It reads ahead, and so is much faster on short texts."""
        if isinstance(texts, str):
            raise TypeError("pipe() takes many texts; parse() takes one")
        return (sentences for batch in _batches(iter(texts)) for sentences in self._parse_together(batch, nbest))

    def _parse_together(self, documents: list[str | list[Tokens]], nbest: int) -> list[list[Sentence]]:
        if not 1 <= nbest <= MOST_TREES:
            raise ValueError(f"nbest must be from 1 to {MOST_TREES}")
        parsed, warning = self._engine.parse(documents, nbest)
        if warning:
            warnings.warn(warning, stacklevel=3)
        results = [[sentence_from(sentence) for sentence in document] for document in parsed]
        for sentence in (sentence for document in results for sentence in document if sentence.skipped):
            warnings.warn(f"the sentence {sentence.text[:40]!r} is not parsed: {sentence.skipped}", stacklevel=3)
        return results
