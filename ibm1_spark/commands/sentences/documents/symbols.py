"""The characters of the Symbol font, in which Word keeps Greek letters and signs."""

_FROM_SPACE = (
    " !∀#∃%&∋()∗+,−./0123456789:;<=>?≅ΑΒΧΔΕΦΓΗΙϑΚΛΜΝΟΠΘΡΣΤΥςΩΞΨΖ[∴]⊥_"
    "‾αβχδεφγηιϕκλµνοπθρστυϖωξψζ{|}∼"
)
_FROM_A0 = "€ϒ′≤⁄∞ƒ♣♦♥♠↔←↑→↓°±″≥×∝∂•÷≠≡≈…⏐⎯↵ℵℑℜ℘⊗⊕∅∩∪⊃⊇⊄⊂⊆∈∉∠∇®©™∏√⋅¬∧∨⇔⇐⇑⇒⇓◊⟨®©™∑"
_BY_BYTE = dict(enumerate(_FROM_SPACE, 0x20)) | dict(enumerate(_FROM_A0, 0xA0))
_BY_BYTE |= {0xF1: "⟩", 0xF2: "∫"}
# Word also writes them in Unicode's private use area.
_BY_CODE = _BY_BYTE | {0xF000 + byte: character for byte, character in _BY_BYTE.items()}


def in_symbol_font(text: str) -> str:
    return text.translate(_BY_CODE)
