"""The dialogue of subtitles in SRT or WebVTT: cleaned of all else, and joined into sentences."""

import html
from collections.abc import Iterator
from typing import NamedTuple

import regex

from ibm1_spark.commands.sentences.documents.passages import (
    NO_EDGE,
    UNSURE,
    Passage,
    PassageWriter,
)
from ibm1_spark.errors import InputError

_SOUND = regex.compile(r"\[[^\[\]]*\]|\([^()]*\)|（[^（）]*）|【[^【】]*】|(?<!\S)\*[^*]+\*(?!\S)")
_SONG = regex.compile(r"[♪♫♬][^♪♫♬]*(?:[♪♫♬]+|\Z)|^[^\n]*[♪♫♬]|^#\s.*", regex.MULTILINE)
_SPEAKER = regex.compile(r"\A\p{Lu}[\p{Lu}\d .'#-]{1,25}:(?:\s+|\Z)")
_DASH = r"[-‐–—](?![-\d])"
_NEW_SPEAKER = regex.compile(rf"\A\s*{_DASH}\s*")
_SPEAKER_IN_A_LINE = regex.compile(rf"(?<=[.!?…]) +(?={_DASH})")
_FINAL_MARK = regex.compile(r"(?r)(?:[\p{Sentence_Terminal}…—]|--)[\p{Pe}\p{Quotation_Mark}\s]*")
_DOTS_AT_END = regex.compile(r"(?r)\s*(?:\.\.\.|…)")
_DOTS_AT_START = regex.compile(r"(?:\.\.\.|…)\s*")
_READING = regex.compile(r"<rt>.*?</rt>")
_TAG = regex.compile(r"<[^<>]*>")
_LONG_PAUSE = 3.0  # seconds
_LEAST_CAPTION = 4  # letters, since "OK" is spoken


class _Cue(NamedTuple):
    start: float
    end: float
    text: str


class _Turn(NamedTuple):
    """What one speaker says within one cue."""

    text: str
    is_new_speaker: bool
    pause: float  # before it


def subtitle_passages(name: str, text: str, kind: str) -> list[Passage]:
    cues = _webvtt_cues(name, text) if kind == "vtt" else _srt_cues(text)
    if not cues and text.strip():
        raise InputError(f"{name}: has no subtitles with time stamps")
    writer = PassageWriter()
    before = ""
    for turn in _turns(sorted(cues, key=lambda cue: cue.start)):
        said = turn.text
        edge = _edge_between(before, turn)
        if edge is None:
            writer.text(f"{_without_end(before, _DOTS_AT_END)}\n")
            said = _DOTS_AT_START.sub("", said, count=1) if _DOTS_AT_START.match(said) else said
        else:
            writer.text(before)
            writer.end(edge)
        before = said
    writer.text(before)
    writer.end(NO_EDGE)
    return writer.passages


def _without_end(text: str, ending: regex.Pattern[str]) -> str:
    found = ending.match(text)
    return text[: found.start()] if found else text


def _srt_cues(text: str) -> list[_Cue]:
    import pysubs2

    events = pysubs2.SSAFile.from_string(text, "srt")
    return [_Cue(x.start / 1000, x.end / 1000, html.unescape(x.plaintext)) for x in events]


def _webvtt_cues(name: str, text: str) -> list[_Cue]:
    import webvtt
    from webvtt.errors import MalformedCaptionError, MalformedFileError

    try:
        captions = webvtt.from_string(text).captions
    except (MalformedCaptionError, MalformedFileError) as error:
        raise InputError(f"{name}: not WebVTT, or damaged ({error})") from None
    return [
        _Cue(x.start_in_seconds, x.end_in_seconds, _shown_of_webvtt(x.raw_text)) for x in captions
    ]


def _shown_of_webvtt(text: str) -> str:
    return html.unescape(_TAG.sub("", _READING.sub("", text)))


def _turns(cues: list[_Cue]) -> Iterator[_Turn]:
    """Leave out sounds, songs, the names of speakers, and captions in capitals."""
    is_all_capitals = 2 * sum(cue.text.isupper() for cue in cues) > len(cues)
    last = _Cue(0, 0, "")
    for cue in cues:
        pause = cue.start - last.end
        spoken = _SONG.sub("", _SOUND.sub("", cue.text))
        is_repeated = cue.text == last.text and pause <= 0  # to stay on the screen
        for text, is_new_speaker in () if is_repeated else _by_speaker(spoken):
            letters = [x for x in text if x.isalpha()]
            is_caption = len(letters) >= _LEAST_CAPTION and all(map(str.isupper, letters))
            is_caption &= not (is_all_capitals or _FINAL_MARK.match(text))
            if any(map(str.isalnum, text)) and not is_caption:
                yield _Turn(text, is_new_speaker, pause)
                pause = 0
        last = cue


def _by_speaker(text: str) -> list[tuple[str, bool]]:
    turns: list[tuple[str, bool]] = []
    for line in _SPEAKER_IN_A_LINE.sub("\n", text).split("\n"):
        said = _SPEAKER.sub("", _NEW_SPEAKER.sub("", line).strip().removeprefix(":").strip())
        is_new_speaker = said != line.strip()
        if turns and not is_new_speaker:
            turns[-1] = f"{turns[-1][0]}\n{said}".strip(), turns[-1][1]
        else:
            turns.append((said, is_new_speaker))
    return turns


def _edge_between(before: str, turn: _Turn) -> int | None:
    """Return None where a turn goes on with the sentence before it."""
    first_letter = next((x for x in turn.text if x.isalnum()), "")
    if not before or (turn.is_new_speaker and not first_letter.islower()):
        return NO_EDGE
    if _DOTS_AT_END.match(before):
        return None if first_letter.islower() or _DOTS_AT_START.match(turn.text) else NO_EDGE
    if _FINAL_MARK.match(before):
        return NO_EDGE
    if before.endswith((",", "，", "、")) or first_letter.islower():
        return None
    # The subtitles of some languages have no final marks at all.
    return NO_EDGE if turn.pause > _LONG_PAUSE else UNSURE
