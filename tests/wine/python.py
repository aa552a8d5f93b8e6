"""A Windows Python under Wine, with this checkout installed: `python -m tests.wine.python ARGUMENTS`.

The first call builds it in .wine/, which takes 3 GB.
"""

import os
import shutil
import subprocess
import sys
from pathlib import PureWindowsPath

import make

HOME = make.ROOT / ".wine"
PYTHON = HOME / "python"
WINE = shutil.which("wine64") or "/usr/lib/wine/wine64"
COMPILER = "x86_64-w64-mingw32-gcc-win32"
# Wheels written in Rust import this function, which Wine 8 lacks.
PROCESS_PRNG = """
unsigned char SystemFunction036(void *, unsigned long);
__declspec(dllexport) int ProcessPrng(void *bytes, unsigned long long count) { return SystemFunction036(bytes, count); }
"""
# Dask waits to see the clock stand still, as Windows' does for 1/64 s. Wine's never does.
COARSE_CLOCK = """
import functools, time
time.time = functools.partial(lambda exact: exact() * 64 // 1 / 64, time.time)
"""


def on_drive(path):
    return f"Z:{PureWindowsPath(path)}"


ENVIRONMENT = {
    "WINEPREFIX": str(HOME / "prefix"),
    "WINEPATH": ";".join(map(on_drive, (PYTHON, PYTHON / "Library/bin"))),
    "WINEDEBUG": "-all",
    # NumPy needs the C runtime that comes with Python. The others stall a program, or wait for a click.
    "WINEDLLOVERRIDES": "ucrtbase=n,b;wbemprox=d;winedbg.exe=d;mscoree=d;mshtml=d",
}


def wine(*arguments):
    """Its output goes through a pipe, since Python takes a terminal or a file from Wine for no stream at all."""
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen([WINE, *arguments], env=os.environ | ENVIRONMENT, **streams) as process:
        while printed := process.stdout.read1():
            os.write(1, printed)
    if process.returncode:
        sys.exit(process.returncode)


def build():
    if not all(map(shutil.which, (WINE, COMPILER, "micromamba"))):
        sys.exit("This needs micromamba, and Debian's wine, wine64 and gcc-mingw-w64-x86-64-win32. Install them first.")
    shutil.rmtree(HOME, ignore_errors=True)
    # Python 3.12 calls functions that Wine 8 lacks.
    packages = ["--platform", "win-64", "--channel", "conda-forge", "python=3.11"]
    as_windows = os.environ | {"CONDA_OVERRIDE_WIN": "10"}
    subprocess.run(["micromamba", "create", "-y", "-q", "-p", PYTHON, *packages], env=as_windows, check=True)
    wine("winecfg", "-v", "win10")
    # As many an editor does.
    wine("reg", "add", r"HKCR\.js", "/v", "Content Type", "/d", "text/plain", "/f")
    library = HOME / "prefix/drive_c/windows/system32/bcryptprimitives.dll"
    compiling = [COMPILER, "-shared", "-x", "c", "-", "-ladvapi32", "-o", library]
    subprocess.run(compiling, input=PROCESS_PRNG, text=True, check=True)


def install():
    there = ["--target", PYTHON / "Lib/site-packages", "--python-version=3.11", "--python-platform=windows"]
    make.uv_install(*there, "--requirements", make.PROJECT, "--extra", "test", "pip", "editables")
    make.uv_install(*there, "--no-deps", *make.dyna_group())
    (PYTHON / "Lib/site-packages/sitecustomize.py").write_text(COARSE_CLOCK)
    offline = ["--isolated", "--quiet", "--no-index", "--no-deps", "--no-build-isolation", "--no-warn-script-location"]
    wine(PYTHON / "python.exe", "-m", "pip", "install", *offline, "--editable", on_drive(make.ROOT))
    shutil.copy(PYTHON / "Scripts/sensiscope.exe", PYTHON)  # beside python.exe, as in a virtual environment


def prepare():
    done = HOME / "installed"
    if not done.exists():
        build()
    if not done.exists() or done.stat().st_mtime < make.PROJECT.stat().st_mtime:
        install()
        done.touch()


if __name__ == "__main__":
    prepare()
    wine(PYTHON / "python.exe", *sys.argv[1:])
