"""Install the Chromium and the nginx that the tests drive, if they are missing, and say so first."""

import os
import shutil
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

from playwright.sync_api import sync_playwright

from tests.browser import chromium, nginx

_QUIETLY = {"env": os.environ | {"DEBIAN_FRONTEND": "noninteractive"}, "stdout": subprocess.DEVNULL, "check": False}


def say(words):
    print(words, file=sys.stderr, flush=True)


@cache
def has_apt_as_root():
    if found := bool(shutil.which("apt-get")) and os.geteuid() == 0:
        say("Updating the system's lists of packages, with apt-get.")
        subprocess.run(["apt-get", "update", "-qq"], **_QUIETLY)
    return found


def install_chromium():
    for package in ("chromium-headless-shell", "chromium") if has_apt_as_root() else ():
        say(f"Installing the system packages {package} and fonts-dejavu-core. To use another browser, set CHROMIUM.")
        command = ["apt-get", "install", "-y", "-qq", "--no-install-recommends", package, "fonts-dejavu-core"]
        if subprocess.run(command, **_QUIETLY).returncode == 0:
            return
    say("Downloading Playwright's Chromium to your cache folder. To use another browser, set CHROMIUM.")
    subprocess.run([sys.executable, "-m", "playwright", "install", "chromium"], check=False)


def unpack_nginx():
    """It is not installed, since that would start a web server on the machine."""
    has_apt_as_root()
    say(f"Unpacking the system's nginx into {nginx.UNPACKED}.")
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["apt-get", "download", "-qq", "nginx", "nginx-light"], cwd=folder, **_QUIETLY)
        for package in Path(folder).glob("*.deb"):
            subprocess.run(["dpkg", "--extract", package, nginx.UNPACKED], **_QUIETLY)


if __name__ == "__main__":
    with sync_playwright() as driver:
        if not chromium.find(driver):
            install_chromium()
        if not chromium.find(driver):
            sys.exit("No Chromium was found, and none could be installed. Install one, or name yours in CHROMIUM.")
    if not nginx.find() and shutil.which("apt-get"):
        unpack_nginx()
