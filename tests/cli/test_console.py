"""Output under the encodings of Windows."""

import os
import subprocess
import sys

import pytest


@pytest.mark.parametrize(("encoding", "name"), [("cp1252", "alpha-HCH"), ("utf-8", "α-HCH")])
def test_piped_output_survives_any_encoding(encoding, name, tmp_path):
    rows = "".join(f"{minute},{min(minute, 10)}\n" for minute in range(15))
    path = tmp_path / "curve.csv"
    path.write_text(f"time (min),α-HCH (μg/L)\n{rows}", encoding="utf-8")
    finished = subprocess.run(
        [sys.executable, "-m", "eqmodels", "inspect", path],
        env=os.environ | {"PYTHONIOENCODING": encoding},
        capture_output=True,
        check=True,
    )
    assert name in finished.stdout.decode(encoding)
