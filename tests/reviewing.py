"""Work in a page as a reviewer does."""

from itertools import count
from pathlib import Path

# Text that a page, a file or a spreadsheet might take for something else.
AWKWARD = [
    "</script><img/src=x/onerror=alert(1)>",
    '=HYPERLINK("http://127.0.0.1/", "a, b")',
    "<b>bold</b> &amp; ]]> <!-- x",
    "@sum $& $1 {e} \\u0041 a | b",
    '\'+1 😀 "quoted"',
]
_NUMBERS = count()


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def button(page, label):
    return page.get_by_role("button", name=label, exact=True)


def type_into_dialog(page, text, key="Enter"):
    page.fill("dialog textarea", text)
    press(page, key)


def saved(page, *labels):
    """Press some buttons, and return the file that the last one saves."""
    with page.expect_download() as download:
        for label in labels:
            button(page, label).click()
    path = Path(f"saved{next(_NUMBERS)}", download.value.suggested_filename)
    download.value.save_as(path)
    return path


def status(page):
    return page.inner_text("#status")


def current(page):
    return int(page.get_attribute(".current", "data-at"))


def is_in_view(page, selector):
    """Tell whether an element lies wholly between the toolbar and the window's lower edge."""
    box, toolbar = (page.locator(x).bounding_box() for x in (selector, "#toolbar"))
    top = toolbar["y"] + toolbar["height"]
    return top <= box["y"] and box["y"] + box["height"] <= page.viewport_size["height"]
