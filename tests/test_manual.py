# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs each page's commands and snippets as a reader would, in order and in an empty folder.

A comment just before a block of code changes what is done with it:

    <!-- not run: REASON -->  it needs a radio, or is checked elsewhere
    <!-- file: NAME -->       it is saved under that name
    <!-- needs: PATH ... -->  it reads these third-party recordings
    <!-- prints -->           the page's code must print these lines
"""

import contextlib
import importlib
import os
import re
import signal
import subprocess
import textwrap
from pathlib import Path

import harness
import headlines
import manual
import pytest
from gnuradio import smccm
from third_party import recording_path

ROOT = Path(__file__).parents[1]
PAGES = [*ROOT.glob("*.md"), *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r"(?ms)^(?: *<!-- ([a-z ]+?)(?:: ([^\n]*))? -->\n)?( *)```(\w*)\n(.*?)^\3```$")


def blocks_of(page):
    for mark, value, _, language, text in BLOCK.findall(page.read_text()):
        if mark != "not run" and (mark or language not in ("text", "json")):
            yield mark, value, language, textwrap.dedent(text)


def script_for(page, folder):
    """Python blocks that follow each other are one program."""
    lines, expected, program = [], [], None
    for index, (mark, value, language, text) in enumerate(blocks_of(page)):
        if mark == "needs":
            for name in value.split():
                (folder / Path(name).name).symlink_to(recording_path(name))
        if mark == "prints":
            expected += text.splitlines()
        elif mark == "file":
            (folder / value).parent.mkdir(exist_ok=True)
            (folder / value).write_text(text)
        elif language == "sh":
            lines.append(text)
            program = None
        else:
            assert language == "python", f"a block of '{language}' would not be checked"
            if program is None:
                program = folder / f"snippet{index}.py"
                lines.append(f"python {program.name}")
            with program.open("a") as file:
                file.write(text)
    return "\n".join(lines), expected


def run_page(page, folder):
    for name in ("run", "README.md", "examples", "benchmarks"):
        (folder / name).symlink_to(ROOT / name)
    script, expected = script_for(page, folder)
    with (folder / "said.txt").open("w") as said:
        process = subprocess.Popen(
            ["bash", "-eu", "-o", "pipefail", "-c", script],
            cwd=folder,
            env=os.environ | {"HOME": str(folder)},
            stdin=subprocess.DEVNULL,
            stdout=said,
            stderr=said,
            start_new_session=True,
        )
        try:
            status = process.wait(600)
        finally:  # some commands stay in the background
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
    output = (folder / "said.txt").read_text(errors="replace")
    assert status == 0, output
    assert [line for line in expected if line not in output] == [], output


@pytest.mark.parametrize(
    "page", [page for page in PAGES if any(blocks_of(page))], ids=lambda page: page.stem
)
def test_a_pages_code_works(page, tmp_path):
    run_page(page, tmp_path)


@pytest.mark.parametrize(
    "text",
    [
        "```sh\nfalse\ntrue\n```",
        "1. Then:\n\n   ```python\n   raise SystemExit(1)\n   ```",
        "```sh\necho one\n```\n\n<!-- prints -->\n```text\ntwo\n```",
        "```bash\ntrue\n```",
    ],
)
def test_a_wrong_page_fails(text, tmp_path):
    (tmp_path / "page.md").write_text(text)
    with pytest.raises(AssertionError):
        run_page(tmp_path / "page.md", tmp_path)


def test_every_benchmark_has_written_its_one_place_in_the_manual():
    commands = [
        f"{script.name} {part}"
        for script in ROOT.glob("benchmarks/*.py")
        for part in getattr(importlib.import_module(script.stem), "PARTS", ())
    ]
    written = [region[1] for _, region in manual.regions() if region[1] in region[2]]
    assert sorted(written) == sorted(commands)


def test_results_have_no_figure_outside_a_benchmarks_place():
    for page in ROOT.glob("docs/results/*.md"):
        typed = re.sub(r"(?s)<!-- begin measured.*?end measured -->", "", page.read_text())
        assert not re.search(r"\| [-−+]?[\d.,]+%? \||!\[", typed), page


def test_the_readme_quotes_the_results_as_they_are():
    assert headlines.report() in (ROOT / "README.md").read_text()


def test_a_benchmark_writes_only_with_the_manuals_own_options(tmp_path, monkeypatch):
    page = tmp_path / "docs/results/page.md"
    page.parent.mkdir(parents=True)
    (tmp_path / "README.md").touch()
    empty = "Above\n<!-- begin measured: mine.py sum -->\n<!-- end measured -->\nBelow\n"
    page.write_text(empty)
    monkeypatch.setattr(manual, "ROOT", tmp_path)

    def measure(seeds, scale=1):
        return manual.table(["Row", "Sum"], [["all", -scale * sum(seeds)]])

    def run(*words):
        monkeypatch.setattr("sys.argv", ["mine.py", *words])
        with pytest.raises(SystemExit) as ended:
            harness.main("", {"sum": harness.Part(measure, 3, 10)})
        return ended.value.code

    assert [run("--seeds", "2"), run("scale=2"), run("size=2"), run("product")] == [0, 0, 2, 2]
    assert page.read_text() == empty
    assert run() == 0 and manual.cell("mine.py sum", "all", "Sum") == "−33"
    assert page.read_text().startswith("Above\n") and page.read_text().endswith("\nBelow\n")


def test_each_grc_block_has_its_picture():
    page = (ROOT / "docs/blocks.md").read_text()
    for path in ROOT.glob("grc/*.block.yml"):
        assert f"(images/blocks/{path.name[6:].split('.')[0]}.png)" in page


def test_the_code_names_only_pages_that_exist():
    for folder in ("include", "lib", "python", "grc", "tools", "examples", "debian"):
        for path in (ROOT / folder).rglob("*"):
            if path.is_file() and path.suffix != ".pyc":
                for name in re.findall(r"docs/[\w./-]+\.md", path.read_text()):
                    assert (ROOT / name).exists(), path


def test_the_version_is_the_same_everywhere():
    for name in ("CITATION.cff", "MANIFEST.yml", "pyproject.toml", "debian/changelog"):
        found = re.search(
            r'(?m)^(?:version(?:: | = ")|gr-smccm \()([\d.]+)', (ROOT / name).read_text()
        )
        assert found[1] == smccm.__version__, name
    soversion = smccm.__version__.rpartition(".")[0]
    assert f"Package: libgnuradio-smccm{soversion}\n" in (ROOT / "debian/control").read_text()
