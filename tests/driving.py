"""The app as its command starts it, and Chromium to drive it. The benchmark uses both too."""

import os
import shutil
import subprocess
import sys
from contextlib import contextmanager

from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.ui import Select, WebDriverWait

PATIENCE = 240  # seconds; CI machines are loaded
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
DRIVER = shutil.which("chromedriver")
_FLAGS = (
    "headless disable-gpu disable-quic no-first-run disable-background-networking "
    "disable-component-update disable-sync disable-dev-shm-usage"
)


@contextmanager
def served():
    """The address of a new workbench."""
    command = [sys.executable, "-m", "eqmodels", "app", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield server.stdout.readline().strip()
        finally:
            server.terminate()


@contextmanager
def browser(downloads, size=(1280, 900)):
    """A `Tab` that saves files into that folder, and can look up no host."""
    options = webdriver.ChromeOptions()
    options.binary_location = CHROMIUM
    for flag in _FLAGS.split():
        options.add_argument(f"--{flag}")
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
    options.add_argument(f"--window-size={size[0]},{size[1]}")
    options.add_experimental_option("prefs", {"download.default_directory": str(downloads)})
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(DRIVER)) as driver:
        yield Tab(driver)


class Tab:
    """What a user does. Each action waits until the page has its answer."""

    def __init__(self, driver):
        self.driver = driver

    def until(self, condition):
        return WebDriverWait(self.driver, PATIENCE, 0.1).until(lambda _: condition())

    def settle(self):
        script = "return document.readyState == 'complete' && !document.body.ariaBusy"
        self.until(lambda: self.driver.execute_script(script))

    def all(self, selector):
        return self.driver.find_elements(By.CSS_SELECTOR, selector)

    def __getitem__(self, name):
        return self.driver.find_element(By.ID, name)

    def has(self, name):
        return bool(self.driver.find_elements(By.ID, name))

    def go(self, page):
        self.all(f'header a[href="{page}"]')[0].click()
        self.until(lambda: self.has(f"main:{page}"))
        self.settle()

    def click(self, name):
        self[name].click()
        self.settle()

    def type(self, name, text):
        self[name].send_keys(Keys.CONTROL, "a", Keys.NULL, Keys.DELETE, text, Keys.TAB)
        self.settle()

    def choose(self, name, value):
        Select(self[name]).select_by_value(value)
        self.settle()

    def upload(self, *paths):
        self["files"].send_keys("\n".join(map(str, paths)))
        self.settle()

    def run(self, kind):
        self.click(f"start:{kind}")
        self.until(lambda: not self.has("running"))
        self.settle()
