"""The page's main job in Firefox, by the very steps that the tests take in Chromium.

    python benchmarks/page_in_firefox.py [FOLDER]

It needs `firefox` or `firefox-esr` on the PATH, which Playwright drives by WebDriver BiDi. The work, with the
printed report, is left in FOLDER, which must be new or empty.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

ROOT = Path(__file__).resolve().parents[1]
PATIENCE = 240_000  # ms


def main(work):
    sys.path[:0] = [str(ROOT / "tests"), str(ROOT / "tests" / "app")]
    from test_app_main_job import test_from_a_dropped_curve_to_a_printed_report as main_job

    if not (firefox := shutil.which("firefox") or shutil.which("firefox-esr")):
        sys.exit("No Firefox is on the PATH.")
    expect.set_options(timeout=PATIENCE)
    command = [sys.executable, "-m", "bayes_soil", "app", "--port", "0", "--no-browser", "--folder", work]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server, sync_playwright() as driver:
        try:
            address, errors = server.stdout.readline().split()[-1], []
            browser = driver.firefox.launch(channel="moz-firefox", executable_path=firefox)
            page = browser.new_page()
            page.set_default_timeout(PATIENCE)
            page.on("pageerror", lambda error: errors.append(error))
            page.goto(address)
            main_job(page, (address, work, None), ROOT / "data")
            assert not errors, errors
            print(f"The main job passed in Firefox {browser.version}.")
        finally:
            server.terminate()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if sys.argv[1:] else scratch).resolve())
