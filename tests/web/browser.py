"""Chromium, from PATH, driven as someone at the desk would."""

from playwright.sync_api import expect, sync_playwright

from tests.services import require, wait_for
from tests.web.desk import PASSWORD

_PATIENCE_MS = 30_000
_FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]


class Console:
    def __init__(self, page):
        self.page = page
        self.state, self.banner = page.locator("#vx-state"), page.locator("#trouble")
        self.dialog = page.locator("dialog[open]").last

    def alert(self, text):
        return self.page.locator("#queue .alert", has_text=text).first

    def view(self, name):
        self.page.get_by_role("link", name=name).click()
        return self

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).last.click()
        return self

    def fill(self, **values):
        for name, value in values.items():
            control = self.dialog.locator(f"[name={name}]")
            is_choice = control.evaluate("control => control.tagName") == "SELECT"
            (control.select_option if is_choice else control.fill)(value)
        return self

    def confirm(self, **values):
        return self.fill(**values).press("Review").press("Confirm")

    def wait_until(self, expression):
        # Playwright's own wait evaluates text in the page, which the security policy forbids.
        wait_for(lambda: self.page.evaluate(expression), what=expression)


class Browser:
    def __enter__(self):
        path = require("chromium")
        self._playwright = sync_playwright().start()
        self._chromium = self._playwright.chromium.launch(executable_path=path, args=_FLAGS)
        # Script errors and violations of the content security policy.
        self.faults = []
        expect.set_options(timeout=_PATIENCE_MS)
        return self

    def __exit__(self, *_):
        self._chromium.close()
        self._playwright.stop()

    def console(self, desk, user, width=1440):
        """Signed in, in a browser of its own that is far from Chicago."""
        size = {"width": width, "height": 900}
        page = self._chromium.new_context(viewport=size, timezone_id="Asia/Tokyo").new_page()
        page.on("pageerror", lambda error: self.faults.append(error.stack))
        page.on("console", self._note_violation)
        page.goto(desk.url)
        page.get_by_label("Name").fill(user)
        page.get_by_label("Password").fill(PASSWORD)
        page.get_by_role("button", name="Sign in").click()
        expect(page.locator("#account")).to_contain_text(user)
        return Console(page)

    def _note_violation(self, message):
        if "Content Security Policy" in message.text:
            self.faults.append(message.text)
