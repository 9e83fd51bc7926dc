"""The system's Chromium, headless, with a note of everything that a page logs or asks for."""

import contextlib
import shutil

from playwright.sync_api import sync_playwright

WIDE, NARROW = {"width": 1100, "height": 900}, {"width": 390, "height": 800}


@contextlib.contextmanager
def chromium():
    program = shutil.which("chromium")
    assert program, "chromium is not on PATH; .ci/install-simulators installs it"
    with sync_playwright() as playwright:
        flags = ["--disable-gpu", "--disable-quic", "--disable-sync"]
        with contextlib.closing(playwright.chromium.launch(executable_path=program, args=flags, timeout=0)) as browser:
            yield browser


@contextlib.contextmanager
def opened(browser, path, viewport=WIDE, **options):
    """Gives the page, and a list that fills with its messages, its errors and its requests for anything else."""
    noise = []
    with contextlib.closing(browser.new_page(viewport=viewport, **options)) as page:
        page.set_default_timeout(240_000)
        page.on("console", lambda message: noise.append(message.text))
        page.on("pageerror", lambda error: noise.append(str(error)))
        page.on("dialog", lambda dialog: (noise.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: request.url == path.as_uri() or noise.append(request.url[:100]))
        page.goto(path.as_uri())
        yield page, noise
