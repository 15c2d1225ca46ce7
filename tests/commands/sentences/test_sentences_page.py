"""The page of `sentences`, in a real browser."""

from helpers import ROOT, write

MARKUP = "</script><img/src=x/onerror=alert(1)>"


def test_the_page_of_two_documents_shows_the_rows_to_check(ibm1, visit):
    e, f = ((ROOT / "data" / f"garden.{x}.md").read_text() for x in ("en", "de"))
    write("<b>.txt", f"{e}\n{MARKUP}\n")
    ibm1(
        "sentences",
        "<b>.txt",
        write("f.txt", f"{f}\n{MARKUP}\n" + "\nDas Ende.\n" * 8),
        "--report",
        "a.html",
    )
    page = visit("a.html")
    assert page.locator("h2").inner_text() == "<b>.txt"
    assert page.locator("td", has_text=MARKUP).count() == 2
    assert page.locator(".path polyline").count() == 1
    page.check("#only")
    assert page.locator("tr.sure").count() > 20
    assert page.locator("tr:visible").count() == 1 + page.locator(".lone, .doubtful").count() > 5
