"""Where sentences are cut. All text is model-written."""

import random

import pytest
from helpers import write

from ibm1_spark.commands.sentences.documents.breaks import Splitter
from ibm1_spark.commands.sentences.documents.html import html_passages
from ibm1_spark.commands.sentences.documents.passages import BEGIN, END, UNSURE, Passage
from ibm1_spark.commands.sentences.documents.splitting import sentences_of


def marked(text, language):
    """A sure break is shown as ‖, and an unsure one as ¦."""
    for at, edge in reversed(Splitter(language).breaks(Passage(text))):
        text = text[:at] + "‖¦"[edge == UNSURE] + text[at:]
    return text


@pytest.mark.parametrize(
    ("language", "expected"),
    [
        ("en", 'He stood up.‖ "I am going home," he said.‖ (This takes a moment.)‖ Then go.'),
        ("en", '"Where is it?" a boy asked.‖ "Why?"¦ Anna said.‖ It is 21.‖ Dr. Roth came.'),
        ("en", "It lies by the river.[1]‖ It has 2.5 rooms, e.g. Hall A.¦ See Fig.¦ 3 there."),
        ("en", "2.1. Water the beds.‖ Use a full stop (.) today.‖ dpkg does the rest."),
        (
            "fr",
            "Il dit : « C'est ouvert. »‖ Rien ne bouge.‖ « Viens ! »‖ Il vint vers nous tous.",
        ),
        ("fr", "Il dit : «\u202fOui.\u202f»‖ Elle dit : «\xa0Non.\xa0»‖ Fin."),
        ("de", "Er kam am 1.¦ März.‖ „Es regnet.“‖ »Gut.«‖ Es gibt z.¦ B. Äpfel bzw. Birnen."),
        ("zh", '只有两个房间。‖"门开着。"¦他说。‖水涨起来了。‖“我的卡在哪里？”¦一个男孩问。'),
        ("ja", "画面を開きます。‖「保存」は下です。‖「帰る。」と彼は言った。‖ところで、雨です。"),
        ("el", "Πού είναι το κλειδί;‖ Είναι εδώ."),
        ("hy", "Դուռը բաց է:‖ Նա եկավ։‖ Լավ։"),
        ("hi", "दरवाज़ा खुला है।‖ वह आया |‖ ठीक है।"),
        ("am", "በሩ ክፍት ነው።‖ እሱ መጣ::‖ ጥሩ ነው።"),
        ("km", "ទ្វារបើក។‖ គាត់មក។"),
        ("bo", "སྒོ་ཕྱེས་འདུག།‖ ཁོ་སླེབས་སོང་།"),
        ("ur", "دروازہ کھلا ہے۔‖ کیا وہ آیا؟‖ ہاں۔"),
        ("th", "บัตรมีราคา 12 ยูโรต่อปี¦ แผนที่ต้องอยู่ภายในอาคาร และหนังสือต้องอยู่บนชั้น"),
    ],
)
def test_breaks(language, expected):
    assert marked(expected.replace("‖", "").replace("¦", ""), language) == expected


def test_an_unsure_break_stays_only_where_the_translation_has_a_sure_one(ibm1):
    pairs = [
        ("The novel is by J. R. Roth.", "Der Roman ist von J. R. Roth."),
        ("It came out in the U.S.", "Er erschien in den Vereinigten Staaten."),
        ("Many readers liked it on 3 May.", "Vielen Lesern gefiel er am 3. Mai."),
        ("Ask Insp. Weber about the garden.", "Fragen Sie Insp. Weber nach dem Garten."),
        ("It has 240 pages, and costs 12 euros.", "Er hat 240 Seiten und kostet 12 Euro."),
        ("Who wants it?", "Wer will ihn?"),
    ]
    for name, side in zip(("a.en", "a.de"), zip(*pairs, strict=True), strict=True):
        write(name, " ".join(side))
    own = write("own.txt", "# ranks\ninsp.\n")
    lines = ibm1("sentences", "a.en", "a.de", "--abbreviations", own).lines
    assert lines == [" ||| ".join(pair) for pair in pairs]
    assert len(ibm1("sentences", "a.en", "a.de").lines) == 7


@pytest.mark.parametrize("seed", range(40))
def test_no_letter_is_lost_and_the_codes_of_each_sentence_nest(seed):
    rng = random.Random(seed)
    parts = [*".!?。…\"'«»()「」Ab7水  \n\xa0", "[1]", "น้ำน้ำน้ำน้ำ", "Dr"]
    tags = ["<b>", "</b>", "<i>", "</i>", "<code>", "</code>", "<br>", "<img>", "<sup>[2]</sup>"]
    page = "".join(rng.choices(parts * 3 + tags, k=120))
    passages = html_passages("page", page)
    sentences = sentences_of(passages, Splitter("en"))
    assert "".join("".join(sentences.texts).split()) == "".join(
        "".join(passage.text for passage in passages).split()
    )
    assert all(text and text == text.strip() for text in sentences.texts)
    for k, codes in sentences.codes.items():
        assert [x.at for x in codes] == sorted(x.at for x in codes)
        assert 0 <= codes[0].at <= codes[-1].at <= len(sentences.texts[k])
        begun = []
        for code in codes:
            assert code.role != END or begun.pop() == code.name
            begun += [code.name] * (code.role == BEGIN)
        assert not begun
