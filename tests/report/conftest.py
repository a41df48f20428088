import shutil

import pytest
from planning_support import EXAMPLES, solve
from playwright.sync_api import sync_playwright


@pytest.fixture(scope="package")
def browser():
    programs = map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))
    if not (program := next(filter(None, programs), None)):
        pytest.skip("there is no chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def open_page(browser):
    """Open a file offline. A script error, or any request that no mock answers, fails the test."""
    contexts, faults = [], []

    def refuse(route):
        faults.append(route.request.url)
        route.abort()

    def open_(path, **options):
        contexts.append(browser.new_context(offline=True, **options))
        contexts[-1].set_default_timeout(120_000)
        contexts[-1].route(lambda url: url != path.as_uri(), refuse)
        page = contexts[-1].new_page()
        page.on("pageerror", faults.append)
        page.goto(path.as_uri())
        page.wait_for_selector('main[aria-busy="false"], #failure:visible')
        assert page.text_content("#failure") == ""
        return page

    yield open_
    for context in contexts:
        context.close()
    assert not faults


@pytest.fixture(scope="session")
def zoned(tmp_path_factory):
    """The demo city with an existing unit and forbidden zones, solved with its bound."""
    return solve("demo", tmp_path_factory.mktemp("zoned"), "--sites", EXAMPLES / "sites.geojson", bound=True)
