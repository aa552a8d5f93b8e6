"""Find a Chromium for the browser tests."""

import os
import shutil
from pathlib import Path

FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu-compositing",  # On an emulated GPU it takes a third of the processor time.
    "--disable-quic",
    "--js-flags=--min-semi-space-size=64 --no-flush-bytecode",  # More memory, for less collecting and compiling.
    "--use-angle=swiftshader",
    "--enable-unsafe-swiftshader",
    "--webgl-antialiasing-mode=none",
]


def find(playwright):
    """The build that has no windows takes an eighth less processor time."""
    names = (os.environ.get("CHROMIUM", ""), "chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
    found = next(filter(None, map(shutil.which, filter(None, names))), playwright.chromium.executable_path)
    return found if Path(found).exists() else None
