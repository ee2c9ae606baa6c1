"""The examples in the README and the prose pages, run in order in an empty folder.

A `python` block is a doctest. In a `console` block each `$ hwlp` line is run, and the lines
after it are its output, where `...` stands for anything.
"""

import doctest
import re
import shlex
from pathlib import Path

import pytest
from click.testing import CliRunner

from hwlp.cli import main

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^```(python|console)\n(.*?)^```$", re.M | re.S)
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
PAGES = [
    page
    for page in [ROOT / "README.md", *sorted(ROOT.glob("book/**/*.md"))]
    if BLOCK.search(page.read_text(encoding="utf-8"))
]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_examples_print_what_the_page_says(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("HWLP_LONDON", raising=False)
    names = {}
    for language, block in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "python":
            test = doctest.DocTestParser().get_doctest(block, names, page.name, str(page), 0)
            assert test.examples, "Write the example with >>> prompts."
            assert doctest.DocTestRunner(optionflags=FLAGS).run(test, clear_globs=False).failed == 0
            names = test.globs
            continue
        for step in re.split(r"^\$ ", block.replace("\\\n", " "), flags=re.M)[1:]:
            line, _, expected = step.partition("\n")
            program, *arguments = shlex.split(line, comments=True)
            assert program == "hwlp", "Put other commands in an sh or text block."
            result = CliRunner().invoke(main, arguments, prog_name="hwlp")
            assert result.exit_code == (2 if "Error:" in expected else 0), result.output
            if expected.strip():
                assert doctest.OutputChecker().check_output(expected, result.output, FLAGS), (
                    result.output
                )
