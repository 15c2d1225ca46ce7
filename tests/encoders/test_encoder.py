"""--encoder, with a tiny encoder whose right answers are known."""

import json
import os
import pickle
import random
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from helpers import (
    COMMAND,
    ROOT,
    links_in,
    metrics_in,
    overlap,
    parse_links,
    run_examples,
    write,
    write_links,
    write_pairs,
)

import ibm1_spark
from ibm1_spark.decoding.features import FEATURES
from ibm1_spark.options.settings import OUTPUT_FORMATS

pytestmark = pytest.mark.encoder


def shuffled_pairs(seed, count, length=8, words=300):
    """Each e7 goes with f7, wherever that is."""
    rng, pairs, links = random.Random(seed), [], []
    for _ in range(count):
        ids = rng.sample(range(words), rng.randint(length // 2, length))
        order = rng.sample(range(len(ids)), len(ids))
        pairs.append(([f"e{k}" for k in ids], [f"f{ids[i]}" for i in order]))
        links.append({(i, j) for j, i in enumerate(order)})
    return pairs, links


PAIRS, LINKS = shuffled_pairs(0, 60)


def test_with_no_corpus_one_pair_is_enough(ibm1, tiny_encoder):
    answer = ibm1("align", "-", "--encoder", tiny_encoder, stdin=b"e1 e2s e3 ||| f3 f1 f2s\n")
    assert (answer.out, answer.err) == ("0-1 1-2 2-0\n", "")
    aligner = ibm1_spark.load(encoder=tiny_encoder)
    assert [set(one.links) for one in aligner.align_corpus(PAIRS)] == LINKS
    assert aligner.align("e1", "f1").links == [(0, 0)]
    alignment = aligner.align("e1 e2 e3", "f3 f1 f2")
    assert alignment.posteriors == pytest.approx(np.eye(3)[[1, 2, 0]], abs=0.05)
    assert alignment.project([(0, 1, "x")]).spans == [(1, 2, "x")]
    aligner.save("alone")
    for copy in (ibm1_spark.load("alone"), pickle.loads(pickle.dumps(aligner))):
        assert copy.align("e1 e2 e3", "f3 f1 f2").links == alignment.links
    with pytest.raises(ibm1_spark.InputError, match="no probabilities"):
        aligner.score("e1", "f1")


def test_a_sentence_past_the_encoders_length_is_not_cut(tiny_encoder, caplog):
    aligner = ibm1_spark.load(encoder=tiny_encoder)
    for length in (34, 35, 51, 52, 200, 260):  # a window has 34 subwords
        order = [*range(20, length), *range(20)]
        found = aligner.align([f"e{k}" for k in range(length)], [f"f{k}" for k in order])
        assert found.links == sorted((i, j) for j, i in enumerate(order))
        assert ("split it into sentences" in caplog.text) == (length > 250)


def test_odd_words_keep_their_places(tiny_encoder):
    e = ["e1", "\x07", "[SEP]", "", "e2", "\ufffd", "e3"]
    links = ibm1_spark.load(encoder=tiny_encoder).align(e, ["f3", "f2", "f1"]).links
    assert links == [(0, 2), (4, 1), (6, 0)]


@pytest.mark.parametrize("form", OUTPUT_FORMATS)
def test_every_format_with_skipped_pairs(ibm1, tiny_encoder, form):
    write_pairs("c", [PAIRS[0], ([], ["f1"]), PAIRS[1]])
    write_links("gold", [LINKS[0], set(), LINKS[1]])
    ibm1("align", "c", "--encoder", tiny_encoder, "--format", form, "--out", "found")
    if form == "words":
        assert Path("found").read_text().split().count(PAIRS[0][0][0]) >= 1
    else:
        assert json.loads(ibm1("evaluate", "found", "gold", "--json").out)["aer"] == 0


def test_subwords_and_rules(ibm1, tiny_encoder):
    write("c", "e@@ 1 e2 ||| f2 f@@ 1\n")
    command = ["align", "c", "--encoder", tiny_encoder, "--subwords", "bpe"]
    assert ibm1(*command).out == "0-1 0-2 1-1 1-2 2-0\n"
    for rule in (["--direction", "forward"], ["--direction", "reverse"], ["--symmetrize", "union"]):
        assert ibm1(*command, "--link-level", "word", *rule).out == "0-1 1-0\n"
    assert ibm1(*command, "--threshold", 1).out == "\n"


@pytest.mark.parametrize("model", [None, "ibm1", "diagonal"])
def test_training_estimates_a_weight_and_saves_it(ibm1, train, tiny_encoder, model):
    write_pairs("c", [*PAIRS, ([], [])])
    options = ["--model", model] if model else []
    assert "its weight is" in train("c", "--encoder", tiny_encoder, *options).err
    train("c", "--model", model or "hmm", out="plain")
    metrics, links = metrics_in("run"), links_in("run")
    assert (metrics["model"], metrics["encoder"]["layer"]) == (model or "hmm", 2)
    assert overlap(links[:-1], LINKS) > 0.97 > overlap(links_in("plain")[:-1], LINKS)
    assert not list(Path("run").rglob("*.safetensors")) and Path("run/report.html").exists()
    assert parse_links(ibm1("align", "run", "c").out) == links
    aligner = ibm1_spark.load("run")
    assert [set(aligner.align(*pair).links) for pair in PAIRS] == links[:-1]
    assert len(list(aligner.filter("c"))) == len(links)
    assert ibm1("score", "run", "c").out == ibm1("score", "plain", "c").out
    assert "made with --encoder" in train(
        "c", "--resume", "--model", model or "hmm", "--encoder", tiny_encoder, out="plain", status=2
    ).err  # fmt: skip
    train("c", "--start-from", "run", "--accept", "seen", out="more")
    assert metrics_in("more")["encoder"]["name"] == tiny_encoder


def test_an_encoder_that_lacks_the_language_does_no_harm(ibm1, train, tiny_encoder):
    from tiny_encoder import build

    build(Path("useless").absolute(), bilingual=False)
    write_pairs("c", shuffled_pairs(2, 400, words=40)[0])
    train("c", "--model", "hmm", out="plain")
    assert "its weight is 0.00" in train("c", "--encoder", "useless").err
    assert links_in("run") == links_in("plain")
    by_pair = ibm1("align", "plain", "--encoder", "useless", "c").out
    assert overlap(parse_links(by_pair), links_in("plain")) > 0.99


def test_a_moved_or_changed_encoder(ibm1, train, tiny_encoder):
    from tiny_encoder import build

    write_pairs("c", PAIRS)
    shutil.copytree(tiny_encoder, "here")
    train("c", "--encoder", "here", "--encoder-layer", 1)
    os.rename("here", "there")
    assert "--encoder for a copy" in ibm1("align", "run", "c", status=2).err
    assert ibm1("lexicon", "run", "e1").status == 0
    assert parse_links(ibm1("align", "run", "c", "--encoder", "there").out) == links_in("run")
    build(Path("here").absolute(), seed=1)
    assert "has changed" in ibm1("align", "run", "c", status=2).err


def test_tuning_with_an_encoder(ibm1, train, tiny_encoder):
    """The gold leaves out the links of e0 to e9, which only tuning can know."""
    pairs, links = shuffled_pairs(3, 150, words=30)
    gold = [
        {(i, j) for i, j in own if len(e[i]) > 2} for (e, _), own in zip(pairs, links, strict=True)
    ]
    write_pairs("c", pairs)
    train("c", "--encoder", tiny_encoder)
    ibm1("tune", "run", "c", write_links("gold", gold[:100]), "--out", "tuned")
    assert overlap(links_in("run")[100:], gold[100:]) < 0.8
    assert overlap(parse_links(ibm1("align", "tuned", "c").out)[100:], gold[100:]) > 0.95
    aligner = ibm1_spark.load("tuned")
    found = next(aligner._decoder(*pairs[0]).candidates())
    is_right = [link in links[0] for link in zip(found.links.i, found.links.j, strict=True)]
    assert (found.table()[:, FEATURES] > 0.9).tolist() == is_right  # which is the similarity
    assert "set aside" in ibm1("align", "tuned", "c", "--encoder-layer", 3).err


def test_tuning_adapts_an_encoder_that_lacks_the_language(ibm1):
    """With no corpus and too many words for the trees to name, only an adapter can learn these."""
    from tiny_encoder import build

    build(Path("useless").absolute(), bilingual=False)
    pairs, links = shuffled_pairs(4, 200, words=30)
    alone = ibm1_spark.load(encoder="useless")
    for out in ("tuned", "again"):
        (tuned := alone.tune(pairs[:160], links[:160])).save(out)
    for name in ("adapter.safetensors", "model.json"):
        assert Path("tuned", name).read_bytes() == Path("again", name).read_bytes()
    assert tuned.metrics["aer_after"] < 0.1 < 0.5 < tuned.metrics["aer_before"]
    for copy in (tuned, ibm1_spark.load("tuned"), pickle.loads(pickle.dumps(tuned))):
        assert overlap([set(x.links) for x in copy.align_corpus(pairs[160:])], links[160:]) > 0.9
    alone.save("again", overwrite=True)
    assert not list(Path("again").glob("*.safetensors"))
    Path("tuned/adapter.safetensors").write_bytes(b"cut")
    assert "adapter.safetensors fails" in ibm1("align", "tuned", "-", status=2).err


@pytest.mark.parametrize(
    ("file", "content", "cause"),
    [
        ("model.safetensors", None, "has no model.safetensors"),
        ("model.safetensors", "cut", "cannot be loaded"),
        ("config.json", None, "config.json"),
        ("tokenizer.json", None, "cannot be loaded"),
        (
            "config.json",
            '{"num_hidden_layers": 3, "model_type": "own", "auto_map": {"AutoConfig": "own.Own"}}',
            "cannot be loaded",
        ),
    ],
)
def test_a_faulty_folder_is_refused_before_training(train, tiny_encoder, file, content, cause):
    shutil.copytree(tiny_encoder, "faulty")
    write("faulty/own.py", "open('code-was-run', 'w')")
    write(f"faulty/{file}", content) if content else os.remove(f"faulty/{file}")
    from ibm1_spark.encoders import network

    network._loaded.cache_clear()
    [line] = train(write_pairs("c", PAIRS), "--encoder", "faulty", status=2).err.splitlines()
    assert cause in line and not Path("code-was-run").exists() and not Path("run").exists()


def test_wrong_names_and_layers(train, tiny_encoder):
    write_pairs("c", PAIRS)
    assert "no such folder" in train("c", "--encoder", "./absent", status=2).err
    assert "1 to 3" in train("c", "--encoder", tiny_encoder, "--encoder-layer", 4, status=2).err
    assert "needs --encoder" in train("c", "--encoder-layer", 4, status=2).err
    command = [*COMMAND, "align", "c", "--encoder", "not/cached", "--quiet"]
    offline = os.environ | {"HF_HUB_OFFLINE": "1"}
    done = subprocess.run(command, env=offline, capture_output=True, text=True)
    assert done.returncode == 2 and "could not be downloaded" in done.stderr


def test_a_real_encoder(tiny_encoder):
    aligner = ibm1_spark.load(encoder="sentence-transformers/paraphrase-multilingual-MiniLM-L12-v2")
    pair = "She has bought a red car", "Sie hat ein rotes Auto gekauft"
    alone = aligner.align(*pair)
    assert alone.links == [(0, 0), (1, 1), (2, 5), (3, 2), (4, 3), (5, 4)]
    [*_, among_others] = aligner.align_corpus([*PAIRS, pair])
    assert among_others.posteriors == pytest.approx(alone.posteriors, abs=1e-3)
    [_, of_one_length] = aligner.align_corpus([("He has sold a blue boat", pair[1]), pair])
    assert of_one_length.posteriors == pytest.approx(alone.posteriors, abs=1e-6)


def test_training_chooses_the_layer_and_the_temperature_and_saves_them(ibm1, train, tiny_encoder):
    """The second layer is made to forget the words."""
    from safetensors.torch import load_file, save_file

    file = shutil.copytree(tiny_encoder, "forgetful") + "/model.safetensors"
    weights = load_file(file)
    weights["encoder.layer.1.output.LayerNorm.weight"] *= 0
    save_file(weights, file)
    write_pairs("c", shuffled_pairs(2, 200, words=40)[0])
    train("c", "--encoder", "forgetful")
    saved = json.loads(Path("run/model/model.json").read_text())["encoder"]
    assert (saved["layer"], saved["weight"], saved["recipe"]) == (1, 1, 2)
    assert saved["temperature"] != 0.016
    assert parse_links(ibm1("align", "run", "c", "--encoder", "forgetful").out) == links_in("run")
    train("c", "--start-from", "run", "--accept", "seen", out="more")
    assert metrics_in("more")["encoder"] == saved
    train("c", "--encoder", "forgetful", "--encoder-layer", 2, out="given")
    assert (metrics_in("given")["encoder"]["layer"], metrics_in("given")["encoder"]["weight"]) == (
        2,
        0,
    )


def test_a_share_encodes_only_the_doubtful_pairs(ibm1, train, tiny_encoder, monkeypatch):
    from ibm1_spark.encoders.network import Network

    write_pairs("c", [*PAIRS, ([], [])])
    train("c", "--model", "hmm", out="plain")
    train("c", "--encoder", tiny_encoder, out="all")
    train("c", "--encoder", tiny_encoder, "--encoder-share", 0.3)
    aligner, encoded, vectors = ibm1_spark.load("run"), [], Network.vectors
    aligner.align(*PAIRS[0]), ibm1_spark.load("all").align(*PAIRS[0])  # which loads the encoder
    monkeypatch.setattr(Network, "vectors", lambda *x: encoded.extend(x[1]) or vectors(*x))
    assert [set(aligner.align(*pair).links) for pair in PAIRS] == links_in("run")[:-1]
    assert sum(map(len, encoded)) / sum(2 * len(e) for e, _ in PAIRS) == pytest.approx(
        0.3, abs=0.04
    )
    for k, (e, _) in enumerate(PAIRS):
        assert links_in("run")[k] == links_in("all" if e in encoded else "plain")[k]
    assert "needs --encoder" in train("c", "--encoder-share", 0.3, out="x", status=2).err


def test_a_device_that_is_not_there(ibm1, train, tiny_encoder):
    train(write_pairs("c", PAIRS), "--encoder", tiny_encoder, "--device", "cpu")
    assert "cpu" not in Path("run/model/model.json").read_text()
    for command in (["align", "run", "c"], ["filter", "run", "c", "--out", "kept"]):
        assert "--device cuda:99: cannot" in ibm1(*command, "--device", "cuda:99", status=2).err


def test_exchanging_the_sides_transposes_the_posteriors(tiny_encoder):
    aligner, e, f = ibm1_spark.load(encoder=tiny_encoder), "e1 e1 e2 e9", "f2 f1 f7"
    exchanged = aligner.align(f, e).posteriors.transpose()
    assert exchanged == pytest.approx(aligner.align(e, f).posteriors, abs=1e-5)


def test_a_model_that_release_1_2_saved_with_an_encoder_keeps_its_links(monkeypatch):
    monkeypatch.chdir(
        ROOT / "tests" / "models" / "v3" / "with-encoder"
    )  # its path is cut to "encoder"
    for name in ("joined", "tuned"):
        found = ibm1_spark.load(name).align_corpus("new.txt")
        assert [str(one) for one in found] == Path(f"{name}.links").read_text().splitlines()


def test_a_model_of_format_4_with_an_adapter_keeps_its_links(monkeypatch):
    monkeypatch.chdir(ROOT / "tests" / "models" / "v3" / "with-encoder")  # which has its encoder
    found = ibm1_spark.load("../../v4/adapted").align_corpus("new.txt")
    assert [str(one) for one in found] == Path("../../v4/adapted.links").read_text().splitlines()


def test_a_model_with_an_encoder_and_a_threshold_is_continued(train, tiny_encoder):
    options = ["--model", "diagonal", "--encoder", tiny_encoder, "--threshold", 0.4]
    train(corpus := write_pairs("c", PAIRS), *options, out="first")
    train(corpus, "--start-from", "first", "--accept", "seen")
    saved = json.loads(Path("run/model/model.json").read_text())
    assert (saved["links"]["threshold"], saved["encoder"]["name"]) == (0.4, tiny_encoder)


def test_the_manuals_examples(ibm1, tiny_encoder):
    write_pairs("corpus.txt", PAIRS)
    assert (
        run_examples(
            ibm1, "encoders.md", {"google-bert/bert-base-multilingual-cased": tiny_encoder}
        )
        == 2
    )
