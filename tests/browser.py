"""Chromium without a window, for the tests of the reports."""

import os
import subprocess

QUIET = (
    "--headless --disable-gpu --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --disable-quic"
)


def chromium(page, action):
    """What it prints. Its profile goes beside the page."""
    command = ["chromium", *QUIET.split(), action, f"--user-data-dir={page.parent}", page.as_uri()]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        command.append("--no-sandbox")  # it does not start as root otherwise
    shown = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=180)
    assert shown.returncode == 0, shown.stderr
    return shown.stdout
