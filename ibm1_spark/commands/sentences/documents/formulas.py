"""Write a formula of MathML or of Office as one line of text."""

from typing import Any

from ibm1_spark.commands.sentences.documents.packages import attribute, name_of
from ibm1_spark.commands.sentences.documents.raised import fraction, root, with_scripts

_NOT_SHOWN = frozenset(["annotation", "annotation-xml", "mphantom", "del"])


def mathml_text(element: Any) -> str:
    name = name_of(element).rpartition(":")[2]
    if name in _NOT_SHOWN:
        return ""
    parts = [mathml_text(child) for child in element]
    first, second, third = [*parts, "", "", ""][:3]
    match name:
        case "mfrac":
            return fraction(first, second)
        case "msup" | "mover":
            return with_scripts(first, above=second)
        case "msub" | "munder":
            return with_scripts(first, below=second)
        case "msubsup" | "munderover":
            return with_scripts(first, second, third)
        case "msqrt":
            return root("".join(parts))
        case "mroot":
            return root(first, second)
        case "mfenced":
            return element.get("open", "(") + ",".join(parts) + element.get("close", ")")
        case "mtable" | "mtr":
            return ("; " if name == "mtable" else ", ").join(parts)
    return str((element.text or "").strip() + "".join(parts))


def office_math_text(element: Any) -> str:
    """Write an element of Office Math (ECMA-376, part 1, section 22.1)."""
    name = name_of(element)
    if name == "t":
        return element.text or ""
    if name in _NOT_SHOWN or name.endswith("Pr"):
        return ""
    parts = [(name_of(child), office_math_text(child)) for child in element]
    part = dict.fromkeys(["e", "num", "den", "sub", "sup", "deg", "lim", "fName"], "") | dict(parts)
    items = [text for inner, text in parts if inner in ("e", "mr")]
    match name:
        case "f":
            return fraction(part["num"], part["den"])
        case "sSup" | "sSub" | "sSubSup":
            return with_scripts(part["e"], part["sub"], part["sup"])
        case "limLow":
            return with_scripts(part["e"], below=part["lim"])
        case "rad":
            return root(part["e"], part["deg"])
        case "nary":
            operator = _character(element, "chr", "∫")
            return f"{with_scripts(operator, part['sub'], part['sup'])} {part['e']}"
        case "d":
            inside = _character(element, "sepChr", "|").join(items)
            return _character(element, "begChr", "(") + inside + _character(element, "endChr", ")")
        case "acc":
            return part["e"] + _character(element, "chr", "\u0302")
        case "func":
            return f"{part['fName']} {part['e']}"
        case "m" | "eqArr" | "mr":
            return (", " if name == "mr" else "; ").join(items)
    return "".join(text for _, text in parts)


def _character(element: Any, name: str, default: str) -> str:
    stated = element.find(f"{{*}}{name_of(element)}Pr/{{*}}{name}")
    return default if stated is None else attribute(stated, "val")
