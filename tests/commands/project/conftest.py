import pytest
from marked_text import saved_model


@pytest.fixture(scope="session")
def toy_model(tmp_path_factory):
    return saved_model(tmp_path_factory.mktemp("toy"), tokenize=True, inline_tags=True)


@pytest.fixture
def toy_project(ibm1, toy_model):
    return lambda *arguments, **more: ibm1("project", toy_model, *arguments, **more)
