"""Holds the program to reference counts and accuracy floors on real corpora.

Usage: check_data.py DATA, with `conjunct`, `conjunct-torch` and `pdflatex` on the PATH. Two encoders are downloaded
from Hugging Face. DATA holds:

- `genia`, `craft`, `ewt`, `gum` and `wikipedia-ja`, as `conjunct fetch --from` reads them;
- `genia/dev.gold.jsonl`, a reference reading of that split;
- `masc/a` and `masc/b`, two halves of MASC's trees;
- `atis/atis.cfg` and `atis/atis_sentences.txt`, from NLTK's large grammars;
- `ud/unseen`, the dev files of Hebrew-IAHLTwiki, Armenian-ArmTDP, Dutch-Alpino and Wolof-WTB, gzipped.
"""

import gzip
import json
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

# Sentences with a gold coordination, and those that `basic` and `gapped` derive.
GENIA_COUNTS = {
    ("train", "all"): (8333, 7447, 7952),
    ("dev", "all"): (804, 717, 759),
    ("test", "all"): (788, 727, 761),
    ("train", "standard"): (8099, 7757, 8049),
    ("dev", "standard"): (777, 749, 770),
    ("test", "standard"): (773, 746, 771),
}
outcomes: list[bool] = []


def run(line: str, program: str = "conjunct", text: str = "") -> str:
    done = subprocess.run([program, *shlex.split(line)], input=text, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        sys.exit(f"{program} {line} exited with {done.returncode}:\n{done.stderr}")
    return done.stdout


def lines(line: str, program: str = "conjunct") -> list[Any]:
    return [json.loads(text) for text in run(f"{line} --json", program).splitlines()]


def one(line: str, program: str = "conjunct") -> Any:
    return json.loads(run(f"{line} --json", program))


def check(what: str, holds: bool) -> None:
    print("ok    " if holds else "FAILED", what, flush=True)
    outcomes.append(holds)


def at_least(what: str, value: float, floor: float) -> None:
    check(f"{what}: {value:.2f}, at least {floor:.2f}", value >= floor)


def exact_f1(arguments: str) -> float:
    return one(f"eval {arguments}")["exact"]["f1"]


def coverage(arguments: str) -> float:
    found = one(f"coverage {arguments}")
    return 100 * found["derivable"] / found["sentences"]


def reference_counts(data: Path) -> None:
    gold = [json.loads(text) for text in (data / "genia/dev.gold.jsonl").read_text().splitlines()]
    fields = ("id", "tokens", "tags", "coordinations")
    read = [{field: sentence[field] for field in fields} for sentence in lines("convert genia:dev")]
    check("GENIA dev is read as dev.gold.jsonl", read == gold)
    for (split, keys), (sentences, *derivable) in GENIA_COUNTS.items():
        for grammar, expected in zip(("basic", "gapped"), derivable):
            found = one(f"coverage genia:{split} --keys {keys} --grammar {grammar}")
            counts = (found["sentences"], found["derivable"])
            check(f"{grammar} on GENIA {split}, {keys} keys: {counts}", counts == (sentences, expected))
    sentences_file = data / "atis/atis_sentences.txt"
    rows = sentences_file.read_text(encoding="latin-1").splitlines()
    published = [row.split()[0] for row in rows if row[:1].isdigit()]
    counted = run(shlex.join(["count", str(sentences_file), "--grammar", str(data / "atis/atis.cfg")]))
    own = [row.split("\t")[0] for row in counted.splitlines()]
    check("the 98 ATIS parse counts", len(published) == 98 and own == published)


def written_back(data: Path) -> None:
    for name in ("ewt/dev.conllu", "ud/unseen/he_iahltwiki-ud-dev.conllu.gz"):
        file = data / name
        source = (gzip.decompress(file.read_bytes()) if file.suffix == ".gz" else file.read_bytes()).decode()
        written = run(shlex.join(["convert", str(file), "--format", "conllu"]))
        others = [line for line in written.split("\n") if not line.startswith("# coordinations = [")]
        check(f"{name} is written back line by line", "\n".join(others) == source != written)
    file = max((data / "unlabelled/inaugural").glob("*.txt"))
    source = file.read_bytes().decode()
    read = lines(shlex.join(["convert", str(file)]))
    cut = [source[one["start"] + start : one["start"] + end] for one in read for start, end in one["offsets"]]
    same = sum(word == token for word, token in zip(cut, (token for one in read for token in one["tokens"]), strict=True))
    at_least(f"tokens of {file.name} that their offsets cut out letter for letter", 100 * same / len(cut), 97)


def suites(data: Path, scratch: Path) -> None:
    grammar = ["--grammar", str(data / "atis/atis.cfg")]
    published = one(shlex.join(["test", str(data / "atis/atis_sentences.txt"), *grammar]))
    check(f"the ATIS suite as it stands: {published['passed']} of 98 pass", published["passed"] == 98)
    generated = scratch / "generated.txt"
    generated.write_text(run(shlex.join(["generate", *grammar, "--count", "5000"])))
    distinct = len(set(generated.read_text().splitlines()))
    passed = one(shlex.join(["test", str(generated), *grammar]))["passed"]
    check(f"5000 sentences generated from ATIS: {distinct} distinct, {passed} parse", distinct == passed == 5000)


def word_by_word(data: Path) -> None:
    arguments = ["--grammar", str(data / "atis/atis.cfg"), "--corpus", str(data / "atis/atis_sentences.txt")]
    found = one(shlex.join(["incremental", *arguments]))["constituents"]
    one_word, longer = found["one_word"], found["longer"]
    shared = (found["sentences"], one_word["in_every_parse"], longer["in_every_parse"])
    check(f"ATIS sentences, and their shared one-word and longer constituents: {shared}", shared == (70, 1181, 170))
    at_least("one-word constituents that are certain before the last word", one_word["certain_early"], 970)
    at_least("  longer ones", longer["certain_early"], 20)


def shipped_models() -> None:
    for split in ("dev", "test"):
        at_least(f"exact F1 on GENIA {split}", exact_f1(f"genia:{split} --keys standard"), 75)
        at_least("  without tags", exact_f1(f"genia:{split} --keys standard --no-tags"), 72)
    at_least("exact F1 with gapped", exact_f1("genia:dev --keys standard --grammar gapped"), 70)
    at_least("coverage of english", coverage("genia:dev"), 98.5)
    at_least("F1 of english against gapped", exact_f1("genia:dev"), exact_f1("genia:dev --grammar gapped"))
    alignment = one("eval genia:dev --keys standard --grammar hara --scorer alignment")
    at_least("whole F1 of the alignment scorer", alignment["whole"]["f1"], 60)
    for scorer in ("similarity", "alignment"):
        at_least(f"exact F1 of {scorer} with english", exact_f1(f"genia:dev --keys standard --scorer {scorer}"), 65)
    at_least("dependency accuracy", one("depend eval wikipedia-ja:dev wikipedia-ja:test")["accuracy"], 90.5)


def untagged_text(data: Path, scratch: Path) -> None:
    masc = shlex.quote(str(data / "masc"))
    for corpus, floor in (("genia:dev", 77.5), ("ewt:dev", 72), ("gum-const:dev", 69), (masc, 70)):
        at_least(f"exact F1 on {Path(corpus).name} without tags", exact_f1(f"{corpus} --keys standard --no-tags"), floor)
    for corpus, floor in (("genia:dev", 97), ("ewt:dev", 92)):
        gold, bare = lines(f"convert {corpus}"), scratch / "bare.jsonl"
        bare.write_text("".join(json.dumps({"tokens": sentence["tokens"]}) + "\n" for sentence in gold))
        predicted = lines(shlex.join(["convert", str(bare), "--tag"]))
        hits = [a == b for one, other in zip(gold, predicted, strict=True) for a, b in zip(one["tags"], other["tags"])]
        at_least(f"tags right on {corpus}", 100 * sum(hits) / len(hits), floor)


def large_scorer(scratch: Path) -> None:
    run("fetch large")
    part = scratch / "part.jsonl"
    part.write_text("".join(run("convert genia:dev").splitlines(keepends=True)[:600]))
    arguments = f"{shlex.quote(str(part))} --keys standard --no-tags"
    eight_bits = exact_f1(f"{arguments} --scorer large")
    at_least("exact F1 of large on part of GENIA dev, against neural", eight_bits, exact_f1(arguments) + 1)
    full = one(f"eval {arguments} --scorer large --device cpu", "conjunct-torch")["exact"]["f1"]
    at_least("  in 8 bits, against full precision", eight_bits, full - 1)


def other_languages(data: Path) -> None:
    script = Path(__file__).parent.parent / "benches/treebanks.py"
    printed = run(shlex.join([str(script), str(data / "ud/unseen"), "universal"]), sys.executable)
    means = json.loads(printed.splitlines()[-1])
    at_least("mean coverage of the universal grammar in unseen languages", means["coverage"], 96)
    at_least("mean exact F1 of the universal scorer there", means["universal"], 55)
    run("fetch multilingual")
    hebrew = shlex.quote(str(data / "ud/unseen/he_iahltwiki-ud-dev.conllu.gz"))
    at_least("exact F1 of multilingual on Hebrew", exact_f1(f"{hebrew} --scorer multilingual"), 68.5)
    parsed = run("parse - --scorer multilingual", text="Wir verkaufen grünen Tee und frische Milch.")
    check("multilingual finds a key in raw German", "{[grünen Tee] und [frische Milch]}" in parsed)


def suggestions(scratch: Path) -> None:
    grown = shlex.quote(str(scratch / "grown.ron"))
    run(f"suggest genia:train --grammar basic --apply 20 --output {grown}")
    for split in ("dev", "test"):
        at_least(f"{split} coverage after 20 suggestions", coverage(f"genia:{split} --grammar {grown}"), 97)
        before = exact_f1(f"genia:{split} --grammar basic")
        at_least("  exact F1 against basic", exact_f1(f"genia:{split} --grammar {grown}"), before)


def preferences(data: Path, scratch: Path) -> None:
    def gain(fitted: Path | str, unseen: Path | str) -> float:
        options = ["--preferences", "--apply", "20", "--output", str(scratch / "preferring.ron"), "--check", str(unseen)]
        found = one(shlex.join(["suggest", str(fitted), *options]))["check"]
        return found["after"]["exact_f1"] - found["before"]["exact_f1"]

    a, b = data / "masc/a", data / "masc/b"
    at_least("F1 that preferences gain on the other half of MASC", (gain(a, b) + gain(b, a)) / 2, 0.8)
    at_least("  and from GENIA dev to test", gain("genia:dev", "genia:test"), -0.3)


def typesetting(data: Path, scratch: Path) -> None:
    awkward = scratch / "awkward.jsonl"
    words = ["#1", "$_^", "{~}", "and", "\\end", "[50%]", "β&犬", "<|>", "a,b=c"]
    gold = [{"key": [3, 4], "conjuncts": [[0, 3], [4, 9]], "label": "N_P"}]
    awkward.write_text(json.dumps({"id": "a_#1", "tokens": words, "coordinations": gold}))
    exports = {
        "awkward words": [str(awkward), "--filter", "all"],
        "errors with their tables": ["sample", "--grammar", "basic"],
        "errors of a Penn-style treebank": [str(data / "masc/a/110CYL069.mrg")],
        "the trees of a plain grammar": ["sample-phrases", "--grammar", "phrases", "--filter", "all"],
    }
    for what, arguments in exports.items():
        run(shlex.join(["export", *arguments, "--output", str(scratch / "export.tex")]))
        command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "export.tex"]
        done = subprocess.run(command, cwd=scratch, capture_output=True, check=False)
        has_trees = "\\begin{forest}" in (scratch / "export.tex").read_text()
        check(f"pdfLaTeX typesets {what}", done.returncode == 0 and has_trees and b"Output written" in done.stdout)


def deleted_rules(data: Path) -> None:
    script = Path(__file__).parent.parent / "benches/deleted_rules.py"
    arguments = [script, data / "atis/atis.cfg", data / "atis/atis_sentences.txt"]
    found = json.loads(run(shlex.join(map(str, arguments)), sys.executable).splitlines()[-1])
    at_least("of 50 rules deleted from ATIS, those back in the top ten", found["top_ten"], 33)


def rankings() -> None:
    found = one("experiment genia:dev --train genia:train --max-length 20")
    of = {outcome["ranking"]: outcome for outcome in found["rankings"]}
    pooled, narrowest = of["pooled"], of["narrowest"]
    at_least("sentences with a strictly right hypothesis", found["with_strict_hypothesis"], 20)
    at_least("pooled first, loosely, against the narrowest span", pooled["first"], narrowest["first"] + 25)
    at_least("  strictly", pooled["strict"]["first"], 65)
    at_least("  with the treebank's own rule", pooled["exact"]["first"], 45)
    at_least("lc+nt in the top ten, against random", of["lc+nt"]["top_ten"], of["random"]["top_ten"] + 10)
    sizes = {sum(band["hypotheses"] for band in outcome["bands"]) for outcome in found["rankings"]}
    check("all rankings order the same hypotheses", sizes == {found["hypotheses"]})


def torch_back_end(scratch: Path) -> None:
    own, torch = (lines(f"parse genia:dev {device}", "conjunct-torch") for device in ("", "--device cpu"))
    gap = max(abs(a["score"] - b["score"]) for a, b in zip(own, torch, strict=True) if a["score"] is not None)
    check(f"the two back ends differ by {gap:.6f} on GENIA dev", gap < 1e-3)
    config, model = scratch / "small.ron", shlex.quote(str(scratch / "small.safetensors"))
    config.write_text("(sizes: (hidden: 64, layers: 1), batch_tokens: 600)")
    options = f"--config {shlex.quote(str(config))} --epochs 1 --output {model}"
    run(f"train genia:train --dev genia:dev {options}", "conjunct-torch")
    at_least("exact F1 after one epoch of a small network", exact_f1(f"genia:dev --keys standard --scorer {model}"), 45)


def main(data: Path) -> None:
    for treebank in ("genia", "craft", "ewt", "gum", "wikipedia-ja"):
        run(shlex.join(["fetch", treebank, "--from", str(data)]))
    with tempfile.TemporaryDirectory() as scratch:
        reference_counts(data)
        written_back(data)
        suites(data, Path(scratch))
        word_by_word(data)
        shipped_models()
        untagged_text(data, Path(scratch))
        large_scorer(Path(scratch))
        other_languages(data)
        suggestions(Path(scratch))
        preferences(data, Path(scratch))
        typesetting(data, Path(scratch))
        deleted_rules(data)
        rankings()
        torch_back_end(Path(scratch))
    print(f"{outcomes.count(True)} passed, {outcomes.count(False)} failed")
    sys.exit(not all(outcomes))


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
