"""Writes the hidden states that the `transformers` library gives, for the encoder's tests to compare with.

    encoder_states.py DIR    writes DIR/states.json for the encoder in DIR
    encoder_states.py        makes the tiny random encoders of tests/fixtures/encoders, and theirs

`ENCODER=DIR cargo test --lib hidden_states` then checks DIR too.
"""

import json
import string
import sys
from pathlib import Path

import tokenizers
import torch
import transformers

SENTENCES = [
    ["We", "sell", "green", "tea", ",", "milk", "and", "Café", "crème", "."],
    ["IL-2", "binds"],
]
SIZES = {"hidden_size": 8, "num_hidden_layers": 2, "num_attention_heads": 2, "intermediate_size": 12}


def write_states(folder: Path) -> None:
    tokenizer = transformers.AutoTokenizer.from_pretrained(folder, add_prefix_space=True)
    model = transformers.AutoModel.from_pretrained(folder).eval()
    sentences = []
    for words in SENTENCES:
        encoded = tokenizer(words, is_split_into_words=True, return_tensors="pt")
        with torch.no_grad():
            states = model(input_ids=encoded["input_ids"]).last_hidden_state[0]
        owners = encoded.word_ids()
        rows = [(owners.index(word), len(owners) - 1 - owners[::-1].index(word)) for word in range(len(words))]
        both = [[round(value, 5) for value in [*states[first].tolist(), *states[last].tolist()]] for first, last in rows]
        sentences.append({"words": words, "states": both})
    (folder / "states.json").write_text(json.dumps(sentences, separators=(",", ":")) + "\n")


def word_pieces(is_cased: bool) -> list[str]:
    letters = string.ascii_lowercase + string.digits + (string.ascii_uppercase + "éè" if is_cased else "")
    words = ["and", "or", "but", "the", "we", "sell", "tea", "milk", "green", "##ing", "##ed"]
    return ["[PAD]", "[UNK]", "[CLS]", "[SEP]", "[MASK]", *",.-", *words, *letters, *(f"##{c}" for c in letters)]


def save(folder: Path, model: transformers.PreTrainedModel) -> None:
    with torch.no_grad():
        for weight in model.parameters():
            weight.add_(0.3 * torch.randn_like(weight))
    model.save_pretrained(folder)


def make_fixtures(root: Path) -> None:
    torch.manual_seed(1)
    cased, uncased = word_pieces(True), word_pieces(False)
    sizes = {**SIZES, "max_position_embeddings": 40}
    distilled = {"dim": 8, "n_layers": 2, "n_heads": 2, "hidden_dim": 12, "max_position_embeddings": 40}
    models = {
        "bert": (cased, transformers.BertForMaskedLM(transformers.BertConfig(vocab_size=len(cased), **sizes))),
        "distilbert": (uncased, transformers.DistilBertModel(transformers.DistilBertConfig(vocab_size=len(uncased), **distilled))),
        "electra": (
            uncased,
            transformers.ElectraModel(
                transformers.ElectraConfig(vocab_size=len(uncased), embedding_size=4, hidden_act="gelu_new", **sizes)
            ),
        ),
    }
    for name, (pieces, model) in models.items():
        save(root / name, model)
        (root / name / "vocab.txt").write_text("\n".join(pieces) + "\n")
        options = {"do_lower_case": pieces is uncased, "tokenizer_class": "BertTokenizer"}
        (root / name / "tokenizer_config.json").write_text(json.dumps(options) + "\n")

    bytewise = tokenizers.ByteLevelBPETokenizer()
    specials = ["<s>", "<pad>", "</s>", "<unk>", "<mask>"]
    bytewise.train_from_iterator([" " + " ".join(words) for words in SENTENCES], 280, 1, False, specials)
    bytewise.post_processor = tokenizers.processors.RobertaProcessing(("</s>", 2), ("<s>", 0))
    config = transformers.RobertaConfig(vocab_size=bytewise.get_vocab_size(), layer_norm_eps=1e-5, **sizes)
    save(root / "roberta", transformers.RobertaModel(config))
    bytewise.save(str(root / "roberta/tokenizer.json"), pretty=False)
    for folder in sorted(root.iterdir()):
        write_states(folder)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        write_states(Path(sys.argv[1]))
    else:
        make_fixtures(Path(__file__).parent.parent / "tests/fixtures/encoders")
