import io
import os
import shutil
import signal
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest
from helpers import ROOT, spark_session
from hypothesis import settings
from standalone import unix_sockets

from ibm1_spark.cli import main

os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
for name in [name for name in os.environ if name.startswith("AWS_")]:
    del os.environ[name]
os.environ["AWS_EC2_METADATA_DISABLED"] = "true"
# A shell starts a background job with Ctrl-C ignored, which the tests and their children inherit.
signal.signal(signal.SIGINT, signal.default_int_handler)
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The slowest files go first, so that the processes finish together."""
    order = {"test_processes.py": 0, "test_cache.py": 1, "test_sharded.py": 2}
    items.sort(key=lambda item: order.get(item.path.name, 3 if "engines" in item.path.parts else 4))


@dataclass
class Answer:
    status: int
    out: str
    err: str

    @property
    def lines(self):
        return self.out.split("\n")[:-1]


@pytest.fixture
def ibm1(capfd, monkeypatch, tmp_path):
    """Runs the command in this process, in an empty folder, and checks its exit status."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0, stdin=b""):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BufferedReader(io.BytesIO(stdin))))
        capfd.readouterr()
        try:
            code = main(list(map(str, arguments)))
        except SystemExit as stop:
            code = stop.code
        answer = Answer(code, *capfd.readouterr())
        assert status is None or answer.status == status, answer
        return answer

    return run


@pytest.fixture
def train(ibm1):
    """`ibm1 train` on the local engine, into the folder `run`."""

    def run(corpus, *options, out="run", **more):
        return ibm1("train", corpus, "--out", out, "--engine", "local", *options, **more)

    return run


@pytest.fixture(scope="session")
def shared():
    folder = Path(os.environ.get("IBM1_SHARED", ROOT.parent / "shared"))
    if not (folder / "corpora").is_dir():
        pytest.skip("the real corpora are not at ../shared or $IBM1_SHARED")
    return folder


@pytest.fixture(scope="session")
def tiny_encoder(tmp_path_factory):
    pytest.importorskip("transformers", reason="needs the encoder extra")
    import tiny_encoder

    return str(tiny_encoder.build(tmp_path_factory.mktemp("encoder")))


@pytest.fixture(scope="session")
def s3():
    from s3 import s3_server

    with s3_server() as server:
        yield server


@pytest.fixture(scope="module")
def spark(tmp_path_factory):
    with spark_session("local[2,3]", tmp_path_factory.mktemp("spark"), unix_sockets()) as session:
        yield session


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api")
    path = next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
    )
    if path is None:
        pytest.skip("no Chromium on the path")
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def visit(browser):
    """Opens a page. Afterwards there must have been no error and no request for anything else."""
    context = browser.new_context()
    page, faults = context.new_page(), []
    page.set_default_timeout(10_000)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", faults.append)
    page.on(
        "request", lambda request: request.is_navigation_request() or faults.append(request.url)
    )

    def open_page(path):
        page.goto(Path(path).resolve().as_uri())
        return page

    yield open_page
    context.close()
    assert faults == []
