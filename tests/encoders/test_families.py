"""Each family of encoder, as a tiny random model, against what transformers itself computes."""

import numpy as np
import pytest

import ibm1_spark
from ibm1_spark.encoders.files import find_encoder
from ibm1_spark.encoders.recipes import CURRENT

pytestmark = pytest.mark.encoder
torch = pytest.importorskip("torch", reason="needs the encoder extra")
transformers = pytest.importorskip("transformers", reason="needs the encoder extra")

WORDS = ["the", "red", "cart", "stands", "here", "."]
BERT = {
    "hidden_size": 16,
    "num_hidden_layers": 3,
    "num_attention_heads": 2,
    "intermediate_size": 16,
}
LLAMA = BERT | {"num_key_value_heads": 1, "head_dim": 8}
BART = {"d_model": 16, "encoder_layers": 3, "decoder_layers": 2, "encoder_attention_heads": 2,
        "decoder_attention_heads": 2, "encoder_ffn_dim": 16, "decoder_ffn_dim": 16,
        "decoder_start_token_id": 0}  # fmt: skip
T5 = {"d_model": 16, "d_kv": 8, "d_ff": 16, "num_layers": 3, "num_heads": 2}
FAMILIES = {
    "XLMRobertaModel": BERT,
    "XLMRobertaXLModel": BERT,  # this and most of the others end in a norm
    "XmodModel": BERT | {"languages": ["en_XX", "de_DE"], "pre_norm": True},
    "AlbertModel": BERT | {"embedding_size": 8},
    "DistilBertModel": {"dim": 16, "n_layers": 3, "n_heads": 2, "hidden_dim": 16},
    "ModernBertModel": BERT | {"cls_token_id": 1, "sep_token_id": 2},
    "LlamaForCausalLM": LLAMA,
    "Gemma3TextModel": LLAMA,
    "BartForConditionalGeneration": BART,
    "MBartForConditionalGeneration": BART,
    "M2M100ForConditionalGeneration": BART,  # as NLLB is
    "MarianMTModel": BART,
    "MT5ForConditionalGeneration": T5,
    "T5EncoderModel": T5,
}


def generic_tokenizer():
    """It marks a word's start by the space before it, and adds none of its own."""
    from tokenizers import Tokenizer, models, pre_tokenizers, processors, trainers

    own = Tokenizer(models.BPE())
    own.pre_tokenizer = pre_tokenizers.ByteLevel(add_prefix_space=False)
    trainer = trainers.BpeTrainer(
        vocab_size=275,
        special_tokens=["<pad>", "<s>", "</s>"],
        initial_alphabet=pre_tokenizers.ByteLevel.alphabet(),
    )
    own.train_from_iterator([" ".join(WORDS * 2)], trainer)
    own.post_processor = processors.TemplateProcessing(
        "<s> $A </s>", None, [("<s>", 1), ("</s>", 2)]
    )
    return transformers.PreTrainedTokenizerFast(tokenizer_object=own, pad_token="<pad>")


def build(family, folder):
    kind, tokenizer = getattr(transformers, family), generic_tokenizer()
    ids = {"vocab_size": len(tokenizer), "pad_token_id": 0, "bos_token_id": 1, "eos_token_id": 2}
    torch.manual_seed(0)
    model = kind(kind.config_class(**FAMILIES[family], **ids)).eval()
    for name, weights in model.named_parameters():
        if "norm" in name.lower():  # so that one too many would show
            torch.nn.init.uniform_(weights, 0.5, 2)
    model.save_pretrained(folder)
    tokenizer.save_pretrained(folder)
    if family == "XmodModel":
        model.set_default_language("en_XX")
    return model.get_encoder() if "Generation" in family or "MT" in family else model, tokenizer


def exact_network(folder, layer, device="cpu"):
    from ibm1_spark.encoders.network import Network

    return Network(folder, layer, CURRENT._replace(has_int8=False), device)


@pytest.fixture(autouse=True)
def without_bfloat16(monkeypatch):
    monkeypatch.setattr("ibm1_spark.encoders.network.features", frozenset)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_layers_vectors_are_the_whole_models_hidden_states(family, tmp_path, monkeypatch):
    model, tokenizer = build(family, tmp_path)
    monkeypatch.setattr(transformers.AutoTokenizer, "from_pretrained", lambda *_, **__: tokenizer)
    with torch.no_grad():
        ids = torch.tensor([tokenizer(" " + " ".join(WORDS))["input_ids"]])
        expected = model(input_ids=ids, output_hidden_states=True).hidden_states
    assert find_encoder(str(tmp_path), None).layer == 2
    found = [exact_network(tmp_path, layer).vectors([WORDS])[0] for layer in (2, 3)]
    found += exact_network(tmp_path, 3).vectors([WORDS], [2, 3])
    for layer, [vectors] in zip((2, 3, 2, 3), found, strict=True):
        assert vectors.subwords == pytest.approx(expected[layer][0, 1:-1].numpy(), abs=1e-4)
    links = ibm1_spark.load(encoder=tmp_path).align(WORDS, WORDS).links
    assert links == [(k, k) for k in range(len(WORDS))]


def test_a_generic_tokenizer_splits_each_word_as_in_running_text(tmp_path):
    _, tokenizer = build("ModernBertModel", tmp_path)
    found = exact_network(tmp_path, 2).tokenizer.subwords(WORDS)
    running = tokenizer(" " + " ".join(WORDS), add_special_tokens=False)["input_ids"]
    assert [x for word in WORDS for x in found[word]] == running
    assert found["the"] != tokenizer("the", add_special_tokens=False)["input_ids"]


def test_marians_own_tokenizer(tmp_path):
    import json

    import sentencepiece

    build("MarianMTModel", tmp_path)
    for path in tmp_path.glob("tokenizer*"):
        path.unlink()
    with open(pieces := tmp_path / "source.spm", "wb") as file:
        options = {"vocab_size": 20, "hard_vocab_limit": False, "minloglevel": 2}
        sentencepiece.SentencePieceTrainer.train(
            sentence_iterator=iter([" ".join(WORDS) + " a"]), model_writer=file, **options
        )
    known = sentencepiece.SentencePieceProcessor(model_file=str(pieces))
    vocabulary = {known.id_to_piece(k): k for k in range(len(known))} | {"<pad>": len(known)}
    (tmp_path / "vocab.json").write_text(json.dumps(vocabulary))
    transformers.MarianTokenizer(
        str(pieces), str(pieces), str(tmp_path / "vocab.json")
    ).save_pretrained(tmp_path)
    found = exact_network(tmp_path, 2).tokenizer.subwords(WORDS)
    assert [x for word in WORDS for x in found[word]] == known.encode(" ".join(WORDS))


@pytest.mark.parametrize("family", ["XLMRobertaModel", "MarianMTModel", "T5EncoderModel"])
def test_no_tensor_is_left_off_the_device(family, tmp_path):
    """A device without data stands in for a GPU. torch refuses most mixtures of devices."""
    build(family, tmp_path)
    network, seen = exact_network(tmp_path, 2, "meta"), []
    network.model.register_forward_pre_hook(
        lambda _, __, given: seen.extend(x for x in given.values() if torch.is_tensor(x)),
        with_kwargs=True,
    )
    found = network.forward([[1, 5, 6, 2], [1, 7, 8, 2]], 4)
    tensors = [found, *seen, *network.model.parameters(), *network.model.buffers()]
    assert seen and found.shape == (2, 1, 4, 16) and all(x.is_meta for x in tensors)


def test_int8_is_near_the_floats_and_each_row_ignores_the_others():
    from ibm1_spark.encoders.int8 import quantize

    torch.manual_seed(0)
    layer, rows = torch.nn.Linear(64, 48).requires_grad_(False), torch.randn(2, 9, 64)
    rows[0, 0], rows[0, 1] = 0, 1000 * rows[0, 1]
    exact, undo = layer(rows), quantize(layer)
    found = layer(rows)
    assert 0 < ((found - exact).norm(dim=2) / exact.norm(dim=2)).max() < 0.03
    assert torch.equal(layer(rows[1, 3:5]), found[1, 3:5])
    undo()
    assert torch.equal(layer(rows), exact)


def test_a_model_that_int8_would_spoil_runs_in_floats(tmp_path):
    from ibm1_spark.encoders.network import Network

    model, _ = build("XLMRobertaModel", tmp_path)
    assert Network(tmp_path, 2, CURRENT, "cpu").is_int8
    with torch.no_grad():  # one huge value in each input, which the weights pass over
        first = model.encoder.layer[0]
        first.intermediate.dense.weight *= 100
        first.output.dense.weight *= 100
        first.intermediate.dense.bias[0], first.output.dense.weight[:, 0] = 1e6, 0
    model.save_pretrained(tmp_path)
    network = Network(tmp_path, 2, CURRENT, "cpu")
    assert not network.is_int8
    [[found]], [[exact]] = (x.vectors([WORDS]) for x in (network, exact_network(tmp_path, 2)))
    assert np.array_equal(found.subwords, exact.subwords)
