"""`project` leaves a gettext catalogue valid. The messages are model-written."""

import random
import re
import shutil
import subprocess
from pathlib import Path

import catalogues
import pytest
from helpers import write
from marked_text import sentence_pairs

HEADER = (
    'msgid ""\nmsgstr ""\n"Content-Type: text/plain; charset=UTF-8\\n"\n"Language: fr\\n"\n'
    '"Plural-Forms: nplurals=2; plural=(n > 1);\\n"\n'
)
needs_gettext = pytest.mark.skipif(not shutil.which("msgfmt"), reason="needs gettext's programs")


def entry(flag, source, translation):
    return f'\n{f"#, {flag}" * bool(flag)}\nmsgid "{source}"\nmsgstr "{translation}"\n'


@pytest.fixture(params=[[], ["--placeholders", "all"]], ids=["no option", "all"])
def mended(request, toy_project):
    """Return what becomes of one entry's translation, and check that nothing else changes."""

    def run(flag, source, translation):
        write("a.po", HEADER + entry(flag, source, translation))
        result = toy_project("a.po", *request.param).out
        found = re.findall('msgstr "(.*)"', result)[-1]
        assert result == HEADER + entry(flag, source, found)
        return found

    return run


@pytest.mark.parametrize(
    ("flag", "first", "second"),
    [
        ("c-format", "%s", "%m"),
        ("c-format", "%.1f", "%<PRIu64>"),
        ("c-format", "%1$s", "%2$*3$d"),
        ("c-format", "%s", "%d%%"),
        ("qt-format", "%1", "%L2"),
        ("kde-format", "%1", "%2"),
        ("python-format", "%(name)s", "%(n)5.2f"),
        ("python-brace-format", "{name!r}", "{x:>{w}}"),
        ("java-printf-format", "%1$s", "%2$,d"),
        ("java-format", "{0}", "{1,number,integer}"),
        ("csharp-format", "{0}", "{1,-8:N2}"),
        ("sh-format", "$name", "${count}"),
        ("perl-brace-format", "{name}", "{count}"),
        ("", "%s", "%d"),
        ("", "{name}", "{0}"),
    ],
)
def test_a_flag_says_which_placeholders_were_lost(mended, flag, first, second):
    found = mended(flag, f"{first} sees the car {second}", "voit la voiture")
    assert found == f"{first} voit la voiture {second}"


@pytest.mark.parametrize(
    ("flag", "source", "translation"),
    [
        ("c-format", "Anna sees for %.1f seconds", "Anne voit pendant %.1fs"),
        ("c-format", "Anna buys %u MB", "Anne achète %uMo"),
        ("c-format", "Anna sees %d cars", "Anne voit %Id voitures"),
        ("c-format", "the car %s of row 1", "la voiture de la rangée 1%s"),
        ("c-format", "%s sees %d", "%2$d est vu par %1$s"),
        ("c-format", "%d %% red", "%d%% rouge"),
        ("", "Anna sees {count} cars", "Anne voit { count } voitures"),
        ("no-c-format", "Anna buys %d for the day", "Anne achète le jour"),
        ("no-c-format", "Time: %H:%M %p", "Heure : %H:%M"),
        ("", "%b %d, %Y", "%e %B %Y"),
        ("", "Anna sees `on' or `off'", "Anne voit « on » ou « off »"),
        ("", "Usage: paint <car>", "Usage : paint <voiture>"),
        ("", "Usage: paint <car> & <tree", "Usage : paint VOITURE"),
        ("", "paint {red,green}", "paint rouge ou vert"),
        ("", "50% of the cars", "la moitié des voitures"),
        ("c-format", "Anna sees %s", "Anne voit 100 %"),
        ("c-format", "Anna sees %s", "Anne voit %d"),
        ("smalltalk-format", "Anna sees %s", "Anne voit"),
    ],
)
def test_what_is_right_or_cannot_surely_be_mended_is_left_alone(mended, flag, source, translation):
    assert mended(flag, source, translation) == translation


def test_what_cannot_be_mended_is_counted(toy_project):
    write("a.po", HEADER + entry("c-format", "Anna sees %s", "Anne voit %d"))
    assert "are left alone: 1" in toy_project("a.po").err


@pytest.mark.parametrize(
    ("source", "translation", "expected"),
    [
        (r"Anna sees the car:\n%s", r"Anne voit la voiture :\n", r"Anne voit la voiture :\n%s"),
        (r"Anna sees %s\n", r"Anne voit\n", r"Anne voit %s\n"),
        (r"%s\nAnna sees", r"\nAnne voit", r"%s\nAnne voit"),
        ("Anna sees %s", r"\033[1mAnne\033[0m voit", r"\033[1mAnne\033[0m voit %s"),
        ("%s sees %d", "voit %2$d", "%1$s voit %2$d"),
        ("Anna sees %.1fs the car", "Anne voit la voiture", "Anne voit %.1f la voiture"),
    ],
)
def test_line_breaks_escapes_and_numbers_stay_right(mended, source, translation, expected):
    assert mended("c-format", source, translation) == expected


def test_a_plural_form_may_spell_its_number_out(toy_project):
    plural = '\n#, c-format\nmsgid "%d car"\nmsgid_plural "%d cars"\n'
    plural += 'msgstr[0] "une voiture"\nmsgstr[1] "%d voitures"\n'
    header = HEADER.replace("(n > 1)", "(n != 1)")
    assert toy_project(write("a.po", header + plural)).out == header + plural


@needs_gettext
@pytest.mark.parametrize(
    ("flag", "directives"),
    [
        ("c-format", ["%s", "%d", "%5.2f", "%lu", "%c", "%*d"]),
        ("python-format", ["%(a)s", "%(b)d", "%(c)r"]),
        ("python-brace-format", ["{a}", "{b:>4}", "{c.name}"]),
        ("qt-format", ["%1"]),
        ("sh-format", ["$a", "${b}"]),
    ],
)
def test_random_entries_that_have_lost_everything_pass_msgfmt(toy_project, flag, directives):
    rng, text = random.Random(0), HEADER
    for k, (e, f) in enumerate(sentence_pairs(1, 150)):
        words = e.split()
        for directive in rng.choices(directives, k=rng.randint(1, 3)):
            words.insert(rng.randint(0, len(words)), directive)
        end = rng.choice(["", r"\n"])
        text += entry(flag, " ".join(words) + end, f + end).replace(
            "msgid", f'msgctxt "{k}"\nmsgid'
        )
    toy_project(write("a.po", text), "--out", "b.po")
    before, after = (
        subprocess.run(["msgfmt", "-c", "-o", "x.mo", name], capture_output=True, text=True)
        for name in ("a.po", "b.po")
    )
    assert before.returncode and not after.returncode, after.stderr


@needs_gettext
@pytest.mark.slow
def test_real_catalogues_pass_msgfmt(tmp_path):
    found = sorted(Path("/usr/share/locale").glob("*/LC_MESSAGES/[a-hj-z]*.mo"))
    found = [path for path in found if 10_000 < path.stat().st_size < 60_000]
    if len(found) < 20:
        pytest.skip("this system has too few catalogues")
    for path in random.Random(0).sample(found, 20):
        counts = catalogues.measure(path, tmp_path)
        assert not counts["rejected, with flags"] + counts["rejected, without flags"], path
        assert not counts["stripped, and still rejected"], path
