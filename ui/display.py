"""Whether a window can open. Qt aborts the process if it finds out for itself."""

import os
import re
import subprocess
import sys
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

# Debian and Ubuntu packages, where the library's name does not give them away.
_PACKAGES = {
    "libEGL": "libegl1",
    "libGL": "libgl1",
    "libglib-2.0": "libglib2.0-0",
    "libgthread-2.0": "libglib2.0-0",
    "libX11": "libx11-6",
}
# Tried in another process, which leaves quietly where Qt would dump core.
_TRIAL = """
import os, sys
from PySide6.QtCore import QtMsgType, qInstallMessageHandler
from PySide6.QtGui import QGuiApplication

def heard(kind, _context, text):
    print(text, file=sys.stderr, flush=True)
    if kind == QtMsgType.QtFatalMsg:
        os._exit(1)

qInstallMessageHandler(heard)
application = QGuiApplication([])
os._exit(0)
"""


def why_no_window(meanwhile: str) -> str | None:
    """The module named `meanwhile` is imported while Qt is being tried, to save time."""
    if find_spec("PySide6") is None:
        return "Qt is not installed. Install it with: pip install PySide6-Essentials"
    if sys.platform in ("win32", "darwin"):
        return _import_fault(meanwhile)
    if not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))):
        return "there is no display (DISPLAY and WAYLAND_DISPLAY are not set)."
    command = [sys.executable, "-c", _TRIAL]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, errors="replace") as trial:
        fault = _import_fault(meanwhile)
        try:
            complaint = trial.communicate(timeout=30)[1]
        except subprocess.TimeoutExpired:
            trial.kill()
            return "the display does not answer."
    return explain(complaint + _unresolved_libraries()) if trial.returncode else fault


def _import_fault(module: str) -> str | None:
    try:
        import_module(module)
    except ImportError as error:
        return explain(str(error))
    return None


def explain(complaint: str) -> str:
    """What to do about the things that Qt and the system's loader said."""
    missing = re.findall(r"(lib[\w.+-]+?)\.so\.(\d+)(?:: cannot open| => not found)", complaint)
    if packages := sorted({package_of(name, number) for name, number in missing}):
        return (
            "Qt needs system libraries that are missing. On Debian or Ubuntu, run: sudo apt "
            f"install {' '.join(packages)}"
        )
    if "could not connect to display" in complaint or not complaint.strip():
        return f"the display {os.environ.get('DISPLAY', '')} does not answer."
    return f"Qt could not start: {complaint.strip().splitlines()[0]}"


def package_of(library: str, number: str) -> str:
    dash = "-" if library[-1].isdigit() else ""
    return _PACKAGES.get(library) or f"{library.lower()}{dash}{number}"


def _unresolved_libraries() -> str:
    """Qt names only one missing library, and often the wrong one."""
    spec = find_spec("PySide6")
    plugin = Path(spec.origin or "" if spec else "").parent / "Qt/plugins/platforms/libqxcb.so"
    try:
        listed = subprocess.run(["ldd", plugin], capture_output=True, text=True, check=False).stdout
    except OSError:
        return ""
    return "".join(line for line in listed.splitlines(True) if "not found" in line)
