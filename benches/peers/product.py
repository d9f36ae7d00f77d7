"""Calls the product's command line and the peers, and reads their JSON."""

import json
import os
import subprocess
import sys
from pathlib import Path

EMU12 = os.environ.get("EMU12", "target/release/emu12")


class Failure(Exception):
    """What a check found."""


def call(*command: object) -> tuple[int, dict]:
    words = [str(word) for word in command]
    try:
        done = subprocess.run(words, capture_output=True, text=True, timeout=300, check=False)
    except (OSError, subprocess.TimeoutExpired) as error:
        raise Failure(str(error)) from None
    try:
        return done.returncode, json.loads(done.stdout)
    except ValueError:
        raise Failure(f"exit {done.returncode} and no JSON: {done.stderr.strip()[:300]}") from None


def run(file: Path, *flags: object, verb: str = "run") -> tuple[int, dict]:
    return call(EMU12, verb, file, "--json", *flags)


def peer(file: Path, *flags: object) -> dict:
    return call(sys.executable, Path(__file__).with_name("peer.py"), file, *flags)[1]
