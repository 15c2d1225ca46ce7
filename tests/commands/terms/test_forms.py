"""The forms of a term, and the one that a glossary lists. All text is model-written."""

import pytest

from ibm1_spark.commands.terms.forms.base_forms import base_form
from ibm1_spark.commands.terms.forms.lemmas import Morphology
from ibm1_spark.commands.terms.forms.occurrences import TargetSentence
from ibm1_spark.commands.terms.pieces import cleaned_side


@pytest.mark.parametrize(
    ("language", "term", "has_it", "lacks_it"),
    [
        ("en", "form", "two forms", "wait for them"),
        ("en", "box", "two boxes", "a boxer"),
        ("en", "copy", "two copies", "a copper pipe"),
        ("en", "IT", "the IT team", "take it"),
        ("en", "CPU", "two CPUs", "the cpus"),
        ("en", "C", "written in C.", "written in C# or C++"),
        ("en", "C#", "written in C#.", "written in C"),
        ("en", "haven", "a safe haven", "we haven't"),
        ("de", "zulässig", "die zulässigen Werte", "hier unzulässig"),
        ("de", "Rechnung", "die Stromrechnungen", "die Berechnung"),
        ("de", "Schraube", "der Schraubenkopf", "der Schraubstock"),
        ("de", "Benutzer", "den Benutzern", "die Benutzung"),
        ("de", "Vertrag", "zwei Verträge", "der Vertrieb"),
        ("de", "Ordner", "der Ordnername", "die Ordnung"),
        ("de", "Akku", "die Ersatzakkus", "akkurat"),
        ("de", "Haus", "die Gewächshäuser", "häuslich"),
        ("de", "Schlüssel", "der Schlüssel-Kasten", "die Verschlüsselung"),
        ("de", "einschalten", "Schalten Sie die Pumpe ein.", "Schalten Sie das Gerät"),
        ("de", "einschalten", "um sie einzuschalten", "Schalten Sie sie aus."),
        ("de", "ein", "Ton: EIN", "eine Pumpe"),
        ("ru", "папка", "список папок", "его папа"),
        ("fr", "cheval", "les chevaux", "le chevalier"),
        ("hi", "रोगी", "सैकड़ों रोगियों से", "एक रोगाणु"),
        ("ja", "同期", "同期します", "非同期です"),
        ("ja", "ログ", "ログファイルを開く", "ダイアログを開く"),
        ("ja", "フォルダー", "フォルダを開く", "ファイルを開く"),
        ("ko", "폴더", "폴더를 엽니다", "폴란드"),
        (None, "pump", "two pumps", "a pumpkin"),
    ],
)
def test_forms(language, term, has_it, lacks_it):
    morphology = Morphology(language)
    assert len(TargetSentence(has_it, morphology).places_of(term)) == 1
    assert not TargetSentence(lacks_it, morphology).places_of(term)


@pytest.mark.parametrize(
    ("text", "other", "expected"),
    [
        ("Neuer Or~dner", "New ~folder", "Neuer Ordner"),
        ("Einen O_rdner wählen", "Choose a _folder", "Einen Ordner wählen"),
        ("Dru&cker", "&Printer", "Drucker"),
        ("フォルダ(_F)", "_Folder", "フォルダ"),
        ("Set file_name", "Setze file_name", "Set file_name"),
        ("R&D and Q & A", "Forschung", "R&D and Q & A"),
    ],
)
def test_accelerator_marks(text, other, expected):
    assert cleaned_side(text, other) == expected


@pytest.mark.parametrize(
    ("language", "votes", "expected"),
    [
        ("ru", {"рабочем каталоге": 1}, "рабочий каталог"),
        ("ru", {"пакетов с исходным кодом": 1}, "пакет с исходным кодом"),
        ("de", {"Verzeichnissen": 3, "Verzeichnis": 1}, "Verzeichnis"),
        ("de", {"Debian-Paketen": 1}, "Debian-Paket"),
        ("de", {"Abhängigkeiten": 1}, "Abhängigkeiten"),
    ],
)
def test_a_lemma_is_taken_if_the_corpus_has_it(language, votes, expected):
    assert base_form(votes, Morphology(language), "Paket".__eq__, is_plural=False) == expected
