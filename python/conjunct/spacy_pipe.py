"""The spaCy pipe `conjunct`, which fills `doc._.coordinations`. spaCy finds it through an entry point."""

import json
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from spacy.language import Language
from spacy.pipeline import Sentencizer
from spacy.tokens import Doc, Span, Token
from spacy.util import minibatch

from ._parser import Parser, names_in

# The coordinations lie in a document's user data as ranges of characters. Unlike spans, those can be saved and
# sent to another process, and they outlast a merging of tokens.
USER_DATA_KEY = "conjunct.coordinations"
# The attributes of a token that the setting `tags` may name.
TAG_ATTRIBUTES = {"tag": "tag_", "pos": "pos_"}


class Coordination(NamedTuple):
    """Two or more conjuncts, and the key that joins the last two. A list such as "A, B, C" has no key."""

    key: Span | None
    conjuncts: list[Span]


def coordinations_of(doc: Doc) -> list[Coordination]:
    def span(characters: list[int]) -> Span:
        found = doc.char_span(characters[0], characters[1], alignment_mode="expand")
        if found is None:
            raise ValueError("the document's text has changed since its coordinations were found")
        return found

    stored = doc.user_data.get(USER_DATA_KEY, [])
    return [Coordination(span(key) if key else None, [span(one) for one in conjuncts]) for key, conjuncts in stored]


def coordinations_within(span: Span) -> list[Coordination]:
    every = coordinations_of(span.doc)
    return [one for one in every if span.start <= one.conjuncts[0].start and one.conjuncts[-1].end <= span.end]


Doc.set_extension("coordinations", getter=coordinations_of, force=True)
Span.set_extension("coordinations", getter=coordinations_within, force=True)


def sentences_of(doc: Doc) -> list[list[Token]]:
    """The tokens of each sentence but its spaces. If no earlier pipe has found sentences, spaCy's rule does."""
    if doc.has_annotation("SENT_START"):
        starts = [token.is_sent_start for token in doc]
    else:
        starts = Sentencizer().predict([doc])[0]
    sentences: list[list[Token]] = [[]]
    for token, is_start in zip(doc, starts):
        if is_start:
            sentences.append([])
        if not token.is_space:
            sentences[-1].append(token)
    return [sentence for sentence in sentences if sentence]


class ConjunctPipe:
    """Finds coordinations among spaCy's own tokens, in each of its sentences."""

    def __init__(self, grammar: str | None, scorer: str | None, tags: str | None) -> None:
        if tags is not None and tags not in TAG_ATTRIBUTES:
            raise ValueError(f'tags must be "tag", "pos" or None, and not {tags!r}')
        self._names = {"grammar": grammar, "scorer": scorer}
        self._tags = tags
        self._parser: Parser | None = None

    @property
    def parser(self) -> Parser:
        """The parser is loaded when it is first needed, since `from_disk` may yet say where its files are."""
        if self._parser is None:
            self._parser = Parser(**self._names)
        return self._parser

    def __call__(self, doc: Doc) -> Doc:
        self._annotate([doc])
        return doc

    def pipe(self, docs: Iterable[Doc], batch_size: int = 1000) -> Iterator[Doc]:
        for batch in minibatch(docs, size=batch_size):
            self._annotate(batch)
            yield from batch

    def _tags_of(self, sentences: list[list[Token]]) -> list[list[str]] | None:
        if self._tags is None:
            return None
        tags = [[getattr(token, TAG_ATTRIBUTES[self._tags]) for token in sentence] for sentence in sentences]
        if not all(map(all, tags)):
            raise ValueError(f'with tags="{self._tags}", an earlier pipe must give every token that attribute')
        return tags

    def _annotate(self, docs: list[Doc]) -> None:
        sentences = [sentence for doc in docs for sentence in sentences_of(doc)]
        words = [[token.text for token in sentence] for sentence in sentences]
        for doc in docs:
            doc.user_data[USER_DATA_KEY] = []
        for tokens, parsed in zip(sentences, self.parser.parse(words, tags=self._tags_of(sentences))):
            for found in parsed.coordinations:
                key = characters(tokens[found.key.start : found.key.end]) if found.key else None
                conjuncts = [characters(tokens[one.start : one.end]) for one in found.conjuncts]
                tokens[0].doc.user_data[USER_DATA_KEY].append([key, conjuncts])

    def to_disk(self, path: str | Path, exclude: Iterable[str] = ()) -> None:
        """Copies a grammar or a scorer that is a file, so that the saved pipeline needs nothing outside itself."""
        folder = Path(path)
        folder.mkdir(parents=True, exist_ok=True)
        saved: dict[str, list[str]] = {}
        for setting, name in self._names.items():
            for number, part in enumerate(names_in(name) if name else []):
                source = Path(part)
                copy = folder / f"{setting}-{number}{source.suffix}"
                if source.is_file() and source.resolve() != copy.resolve():
                    shutil.copyfile(source, copy)
                saved.setdefault(setting, []).append(copy.name if source.is_file() else part)
        (folder / "names.json").write_text(json.dumps(saved), encoding="utf-8")

    def from_disk(self, path: str | Path, exclude: Iterable[str] = ()) -> "ConjunctPipe":
        folder = Path(path).resolve()
        saved = json.loads((folder / "names.json").read_text(encoding="utf-8"))
        for setting, parts in saved.items():
            self._names[setting] = "+".join(str(folder / part) if (folder / part).is_file() else part for part in parts)
        self._parser = None
        return self


def characters(tokens: list[Token]) -> list[int]:
    return [tokens[0].idx, tokens[-1].idx + len(tokens[-1])]


@Language.factory(
    "conjunct", default_config={"grammar": None, "scorer": None, "tags": None}, assigns=["doc._.coordinations"]
)
def make_pipe(nlp: Language, name: str, grammar: str | None, scorer: str | None, tags: str | None) -> ConjunctPipe:
    return ConjunctPipe(grammar, scorer, tags)
