"""The shape of the package: what it exports, and what may import what."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import hwlp

ROOT = Path(__file__).parents[1]
FLOORS = {
    **dict.fromkeys(["risk", "inference", "simulation"], 2),
    **dict.fromkeys(["experiment", "plots", "exhibits", "ledger"], 3),
    **dict.fromkeys(["cli", "publishing", "capstone", "__main__"], 4),
}


def test_imports_run_downward():
    upward = []
    for path in ROOT.glob("hwlp/**/*.py"):
        parts = path.relative_to(ROOT / "hwlp").with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level == len(parts):
                room = (node.module or node.names[0].name).split(".")[0]
                if FLOORS.get(room, 1) > FLOORS.get(parts[0], 1):
                    upward.append(f"{path.name} imports {room}")
    assert upward == []


def test_help_loads_no_numerical_library():
    script = (
        "import sys; from hwlp.cli import main; main(['--help'], standalone_mode=False);"
        "assert not {'numpy', 'pandas'} & set(sys.modules)"
    )
    assert b"reproduce" in subprocess.check_output([sys.executable, "-c", script])


def test_every_public_name_is_in_the_manual():
    manual = (ROOT / "book/reference/api.md").read_text(encoding="utf-8")
    listed = set(re.findall(r"hwlp\.(\w+)", manual))
    assert [name for name in hwlp.__all__ if name not in listed] == []
