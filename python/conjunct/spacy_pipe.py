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

# Each coordination is stored with the token that it starts at, as ranges of characters counted from there. Unlike
# spans, those can be saved and sent to another process, and they hold when documents are joined or cut.
STORE = "conjunct_coordinations"
# The attributes of a token that the setting `tags` may name.
TAG_ATTRIBUTES = {"tag": "tag_", "pos": "pos_"}


class Coordination(NamedTuple):
    """Two or more conjuncts, and the key that joins the last two. A list such as "A, B, C" has no key."""

    key: Span | None
    conjuncts: list[Span]


def stored_places(doc: Doc) -> list[tuple[str, str, int, None]]:
    """The keys under which spaCy keeps the stored coordinations. The third part of each is a token's first character."""
    return [place for place in doc.user_data if isinstance(place, tuple) and place[:2] == ("._.", STORE)]


def span_at(doc: Doc, origin: int, characters: list[int]) -> Span | None:
    """The span of these characters after `origin`, unless tokens were merged across its edges or cut off."""
    start, end = origin + characters[0], origin + characters[1]
    return doc.char_span(start, end) if start >= 0 else None


def coordinations_of(doc: Doc) -> list[Coordination]:
    found = []
    for place in stored_places(doc):
        for stored_key, stored_conjuncts in doc.user_data[place]:
            key = span_at(doc, place[2], stored_key) if stored_key else None
            conjuncts = [span for one in stored_conjuncts if (span := span_at(doc, place[2], one)) is not None]
            if len(conjuncts) == len(stored_conjuncts):
                found.append(Coordination(key, conjuncts))
    return sorted(found, key=lambda one: one.conjuncts[-1].start)


def coordinations_within(span: Span) -> list[Coordination]:
    every = coordinations_of(span.doc)
    return [one for one in every if span.start <= one.conjuncts[0].start and one.conjuncts[-1].end <= span.end]


Token.set_extension(STORE, default=None, force=True)
Doc.set_extension("coordinations", getter=coordinations_of, force=True)
Span.set_extension("coordinations", getter=coordinations_within, force=True)


def sentences_of(doc: Doc) -> list[list[Token]]:
    """The tokens of each sentence but its spaces. If no earlier pipe has found sentences, stops and blank lines do."""
    if doc.has_annotation("SENT_START"):
        starts = [token.is_sent_start for token in doc]
    else:
        by_rule = Sentencizer().predict([doc])[0]
        starts = [is_start or token.text.count("\n") > 1 for token, is_start in zip(doc, by_rule)]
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
            for place in stored_places(doc):
                del doc.user_data[place]
        for tokens, parsed in zip(sentences, self.parser.parse(words, tags=self._tags_of(sentences))):
            for found in parsed.coordinations:
                first = tokens[found.conjuncts[0].start]
                key = characters(tokens[found.key.start : found.key.end], first) if found.key else None
                conjuncts = [characters(tokens[one.start : one.end], first) for one in found.conjuncts]
                first._.set(STORE, [*(first._.get(STORE) or []), [key, conjuncts]])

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


def characters(tokens: list[Token], origin: Token) -> list[int]:
    return [tokens[0].idx - origin.idx, tokens[-1].idx + len(tokens[-1]) - origin.idx]


@Language.factory(
    "conjunct", default_config={"grammar": None, "scorer": None, "tags": None}, assigns=["doc._.coordinations"]
)
def make_pipe(nlp: Language, name: str, grammar: str | None, scorer: str | None, tags: str | None) -> ConjunctPipe:
    return ConjunctPipe(grammar, scorer, tags)
