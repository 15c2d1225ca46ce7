"""The page of `terms`, in a real browser."""

from helpers import write
from marked_text import sentence_pairs

MARKUP = "</script><img/src=x/onerror=alert(1)>"


def test_a_glossary_is_searched_in_both_languages_and_opens_to_examples(ibm1, visit):
    write("a.txt", "".join(f"{e} ||| {f}\n" for e, f in sentence_pairs(0, 300)))
    ibm1(
        "terms",
        "a.txt",
        "--terms",
        write("t.txt", f"red car\ndog\n{MARKUP}\n"),
        "--report",
        "a.html",
    )
    page = visit("a.html")
    assert page.locator("details:visible").count() == 3
    for query in ("RED", "voiture"):
        page.fill("#search", query)
        assert page.locator("details:visible summary b").all_inner_texts() == ["red car"]
    page.locator("details:visible summary").click()
    page.wait_for_selector("mark")
    assert page.locator("mark").all_inner_texts()[:2] == ["red car", "voiture rouge"]
