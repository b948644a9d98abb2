"""The page's main job in Firefox: the steps of `tests/app/test_app_main_job.py`, which runs in Chromium.

    python benchmarks/page_in_firefox.py [FOLDER]

It needs `pip install selenium`, and Firefox and geckodriver on the PATH; Playwright cannot drive Firefox ESR.
The work, with the printed report and a picture of each view, is left in FOLDER, which must be new or empty.
"""

import base64
import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from selenium import webdriver
from selenium.common.exceptions import NoSuchElementException, StaleElementReferenceException
from selenium.webdriver.common.by import By
from selenium.webdriver.support.ui import Select, WebDriverWait

CURVE = Path(__file__).resolve().parents[1] / "data" / "simulated-solid.csv"
PATIENCE = 240  # s
LAWS = ("standard-solid", "hereditary", "ter-stepanian")
BOXES = {"density": "1600", "thickness": "5", "surface-load": "25", "poisson": "0,3", "at": "30 d"}
PARTS = ("three-point", "Ter-Stepanian", "The verdict", "Attenuation", "Settlement", "Given by the user")


def firefox():
    binary, driver = shutil.which("firefox") or shutil.which("firefox-esr"), shutil.which("geckodriver")
    if not (binary and driver):
        sys.exit("Firefox and geckodriver must be on the PATH.")
    options = webdriver.FirefoxOptions()
    options.binary_location = binary
    options.add_argument("--headless")
    return webdriver.Firefox(options, webdriver.FirefoxService(driver))


def main_job(browser, address, work):
    wait = WebDriverWait(browser, PATIENCE, 1, (NoSuchElementException, StaleElementReferenceException))

    def found(selector):
        """Once the page has saved what was changed."""
        return wait.until(
            lambda _: browser.find_element(By.CSS_SELECTOR, f"body:not([aria-busy]) {selector}")
        )

    browser.set_window_size(1280, 1000)
    browser.get(address)
    found("input[type=file]").send_keys(str(CURVE))
    Select(found("[name='ask.law']")).select_by_value("several")
    for law in LAWS:
        found(f"[name='ask.laws'][value={law}]").click()
    for name, text in BOXES.items():
        found(f"[name='ask.{name}']").send_keys(text + "\t")
    found("#priors-standard-solid summary").click()
    found("[name='ask.prior standard-solid.E']").send_keys("2 to 20")
    browser.save_full_page_screenshot(str(work / "form.png"))
    found("button[value=run]").click()

    frame = found("iframe")
    wait.until(lambda _: frame.size["height"] > 2000)  # it has grown to hold the report
    report = browser.execute_script("return frames[0].document.body.textContent")
    assert [part for part in PARTS if part not in report] == []
    [result] = (json.loads(file.read_bytes()) for file in work.glob("tests/*/analysis*/result.json"))
    assert result["waves"] and result["settlement"] and set(result["laws"]) == set(LAWS)
    browser.save_screenshot(str(work / "report.png"))

    # Without a screen there is no dialogue, so the call is noted, and the same report is printed to a file.
    browser.execute_script("frames[0].print = () => (document.title = 'printed')")
    found("[data-print]").click()
    assert browser.title == "printed"
    browser.get(frame.get_attribute("src"))
    (work / "printed.pdf").write_bytes(base64.b64decode(browser.print_page()))


def main(work):
    command = [sys.executable, "-m", "bayes_soil", "app", "--port", "0", "--no-browser", "--folder", work]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            with firefox() as browser:
                main_job(browser, server.stdout.readline().split()[-1], work)
                print(f"The main job passed in Firefox {browser.capabilities['browserVersion']}.")
        finally:
            server.terminate()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if sys.argv[1:] else scratch).resolve())
