"""Holds the golden pictures in tests/gallery to what lavapipe draws from the same scenarios.

    python agree.py

A picture agrees if at most 0.5% of its pixels are off by more than 2 of 255.
Vulkan leaves room in rounding, in the unit of depth bias and in the pixels of a line.
"""

import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

from product import peer

MOST_STEPS, MOST_SHARE = 2, 0.005


def share_that_differs(scenario: Path) -> float:
    golden = np.asarray(Image.open(scenario.with_suffix(".png")).convert("RGBA"), int)
    with tempfile.TemporaryDirectory() as folder:
        peer(scenario, "--out", folder)
        theirs = np.fromfile(Path(folder, "sheet.bin"), np.uint8).reshape(golden.shape)
    return float((abs(golden - theirs).max(axis=2) > MOST_STEPS).mean())


def main() -> int:
    shares = {
        path.stem: share_that_differs(path) for path in sorted(Path(__file__).parents[2].glob("tests/gallery/*.emu"))
    }
    for name, share in shares.items():
        print(f"{name:12} {share:.2%} of the pixels differ")
    return int(max(shares.values()) > MOST_SHARE)


raise SystemExit(main())
