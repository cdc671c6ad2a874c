"""Chromium, from PATH, driven as someone at the desk would."""

import os
from pathlib import Path

from axe_playwright_python.base import AXE_SCRIPT
from playwright.sync_api import expect, sync_playwright

from tests.services import require, wait_for
from tests.web.desk import PASSWORD

_PATIENCE_MS = 30_000
_PHONE = {"width": 390, "height": 844}
_VIOLATIONS = """async () => {
    const context = [...document.querySelectorAll("dialog[open]")].at(-1) ?? document;
    const { violations } = await axe.run(context, { resultTypes: ["violations"] });
    return violations
        .filter(({ impact }) => impact === "serious" || impact === "critical")
        .flatMap(({ id, nodes }) => nodes.map((n) => `${id}: ${n.html} ${n.failureSummary}`));
}"""
_TOO_WIDE = """[...document.querySelectorAll("html, .dialog-body")]
    .some((each) => each.scrollWidth > each.clientWidth)"""
_FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]


class Console:
    def __init__(self, page):
        self.page = page
        self.state, self.banner = page.locator("#vx-state"), page.locator("#trouble")
        self.headline, self.urgent = page.locator("#headline"), page.locator("#urgent")
        self.dialog = page.locator("dialog[open]").last

    def alert(self, text):
        return self.page.locator("#queue .alert", has_text=text).first

    def view(self, name):
        link = self.page.locator("nav").get_by_role("link", name=name)
        link.click()
        expect(link).to_have_attribute("aria-current", "page")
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

    def inspect(self, name):
        """No text has become markup, it fits a phone, and axe-core finds nothing serious."""
        page, size = self.page, self.page.viewport_size
        if not page.evaluate("'axe' in window"):
            page.evaluate(AXE_SCRIPT)
        assert page.evaluate(_VIOLATIONS) == [], name
        assert page.locator("img[onerror]").count() == 0, name
        self._picture(f"{name}-desktop")
        page.set_viewport_size(_PHONE)
        self.wait_until(f"!{_TOO_WIDE}")
        assert page.evaluate(_VIOLATIONS) == [], f"{name}, on a phone"
        self._picture(f"{name}-phone")
        page.set_viewport_size(size)
        return self

    def _picture(self, name):
        if folder := os.getenv("SCREENSHOTS"):
            self.page.screenshot(
                path=Path(folder, f"{name}.png"), full_page=not self.dialog.count()
            )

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

    def console(self, desk, user, width=1440, link=""):
        """Signed in, in a browser of its own that is far from Chicago."""
        size = {"width": width, "height": 900}
        page = self._chromium.new_context(viewport=size, timezone_id="Asia/Tokyo").new_page()
        page.set_default_timeout(_PATIENCE_MS)
        page.on("pageerror", lambda error: self.faults.append(error.stack))
        page.on("console", self._note_violation)
        page.goto(f"{desk.url}/{link}")
        page.get_by_label("Name").fill(user)
        page.get_by_label("Password").fill(PASSWORD)
        page.get_by_role("button", name="Sign in").click()
        expect(page.locator("#account")).to_contain_text(user)
        return Console(page)

    def _note_violation(self, message):
        if "Content Security Policy" in message.text:
            self.faults.append(message.text)
