"""A BERT with random weights, in which the words e7 and f7 have one embedding."""

import torch
import transformers

WORDS = 300
LONGEST = 40  # subwords in one window


def build(folder, seed=0, bilingual=True):
    tokens = ["[PAD]", "[UNK]", "[CLS]", "[SEP]", "[MASK]", "##s"]
    first = len(tokens)
    tokens += [f"{side}{k}" for side in "ef" for k in range(WORDS)]
    config = transformers.BertConfig(
        vocab_size=len(tokens),
        hidden_size=64,
        num_hidden_layers=3,
        num_attention_heads=2,
        intermediate_size=64,
        max_position_embeddings=LONGEST,
    )
    torch.manual_seed(seed)
    model = transformers.BertModel(config)
    with torch.no_grad():
        model.embeddings.position_embeddings.weight *= 0.1 * bilingual
        words = model.embeddings.word_embeddings.weight
        if bilingual:
            words[first + WORDS :] = words[first : first + WORDS]
    model.save_pretrained(folder)
    vocabulary = {token: k for k, token in enumerate(tokens)}
    transformers.BertTokenizer(vocab=vocabulary, do_lower_case=False).save_pretrained(folder)
    return folder
