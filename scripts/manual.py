"""Runs the examples of the manual. `python -m scripts.manual` writes their real output into its pages.

Each page's examples run in order, in a folder that holds the starter study. A `console` block shows commands after
`$ `, each followed by its output. A block that follows `<!-- file NAME -->` is saved under that name first.
"""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from scripts.pages import DOCS

_BLOCK = re.compile(r"(?:<!-- file (?P<file>\S+) -->\n)?```(?P<kind>\w+)\n(?P<body>.*?)```", re.DOTALL)
_COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)", re.MULTILINE)
# `.ci/run` and `make cluster-test` run such commands, which install software or need a cluster.
_RUN_ELSEWHERE = re.compile(r"^(make|pip) |--profile slurm")
_LEFT_OUT = re.compile(r"margin loop is done|Restoring|Planning this alternative|^Using |^Assuming |[Cc]ompiling")


def pages() -> list[Path]:
    """List the pages that have commands."""
    found = [DOCS.parent / "README.md", *sorted(DOCS.glob("*.md"))]
    return [page for page in found if re.search("```(sh|console)\n", page.read_text(encoding="utf-8"))]


def _run(command: str | list[str], folder: Path) -> str:
    """Give what a command prints, but for its lines of progress."""
    environment = os.environ | {"PYTHONUNBUFFERED": "1"}
    environment["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    arguments = ["bash", "-ec", command] if isinstance(command, str) else command
    done = subprocess.run(
        arguments, cwd=folder, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, encoding="utf-8"
    )
    if done.returncode:
        raise RuntimeError(f"This example exits with {done.returncode}:\n{command}\n{done.stdout}")
    lines = [line for line in done.stdout.splitlines() if not _LEFT_OUT.search(line)]
    return "\n".join(lines).replace(f"{folder}{os.sep}", "").strip("\n")


def with_real_output(text: str, folder: Path) -> str:
    """Run a page's examples in this empty folder, and give the page with their output in its `console` blocks."""
    _run("jesm init .", folder)

    def run_block(block: re.Match[str]) -> str:
        body = block["body"]
        if block["file"]:
            (folder / block["file"]).write_text(body, encoding="utf-8")
        elif block["kind"] == "python":
            _run([sys.executable, "-c", body], folder)
        elif block["kind"] == "sh":
            _run("\n".join(line for line in body.splitlines() if not _RUN_ELSEWHERE.search(line)), folder)
        elif block["kind"] == "console":
            parts = (part for command in _COMMAND.findall(body) for part in (f"$ {command}", _run(command, folder)))
            return "\n".join(["```console", *filter(None, parts), "```"])
        return block[0]

    return _BLOCK.sub(run_block, text)


if __name__ == "__main__":
    for path in pages():
        if "```console" in (before := path.read_text(encoding="utf-8")) and path.stem in (sys.argv[1:] or [path.stem]):
            with tempfile.TemporaryDirectory() as scratch:
                path.write_text(with_real_output(before, Path(scratch)), encoding="utf-8")
