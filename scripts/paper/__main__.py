"""Usage: python -m scripts.paper [--cores N] [STUDY | CONFIG]...

A config's name says which study it is. Once every study has results, the claims table is written, and goes into the
manual with three figures.
"""

import argparse
import shutil
import subprocess
import sys
import time
from pathlib import Path

from jesm.base.errors import JesmError
from jesm.pipeline.config import load_config
from jesm.verify.folder import check_folder
from scripts import pages
from scripts.paper import claims, figures
from scripts.paper.study import Study

CONFIGS = Path(__file__).resolve().parents[2] / "workflow" / "paper"
_IN_THE_MANUAL = ("baud.png", "psd.png", "spacing.png")


def run_workflow(config: Path, cores: str, label: str) -> None:
    """Shows how many steps have ended and little else, unless it fails."""
    command = [sys.executable, "-m", "jesm", "run", str(config), "--cores", cores]
    lines, shown = [], time.monotonic()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as process:
        for line in process.stdout or ():
            lines.append(line)
            if time.monotonic() > shown + 10 and " Step " in line:
                print(f"{label}: {sum(' Step ' in line for line in lines)} steps so far", flush=True)
                shown = time.monotonic()
    if process.returncode:
        raise JesmError("".join(lines[-40:]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", default=list(figures.BY_STUDY))
    parser.add_argument("--cores", default="all")
    arguments = parser.parse_args()
    paths = [Path(name) if name.endswith(".yaml") else CONFIGS / f"{name}.yaml" for name in arguments.studies]
    if unknown := [path.stem for path in paths if path.stem not in figures.BY_STUDY]:
        parser.error(f"there is no study {unknown[0]!r}. The studies are {', '.join(figures.BY_STUDY)}.")
    start = time.monotonic()
    for number, path in enumerate(paths, 1):
        label = f"[{number}/{len(paths)}] {path.stem}"
        print(f"{label}: running", flush=True)
        run_workflow(path, arguments.cores, label)
        study = Study(load_config(path).results_dir)
        for folder in study.ok["folder"]:
            if failures := check_folder(study.folder / "runs" / folder).failures:
                raise JesmError(f"{folder} fails the check: {failures[0]}")
        figures.BY_STUDY[path.stem](study)
        minutes = (time.monotonic() - start) / 60
        print(f"{label}: {len(study.ok)} plans checked, figures in {study.figures} ({minutes:.1f} min)", flush=True)
    folders = {name: study.folder.parent / name for name in figures.BY_STUDY}
    if all((folder / "summary.parquet").exists() for folder in folders.values()):
        table = claims.write({name: Study(folder) for name, folder in folders.items()}, study.folder.parent)
        if all(path.parent == CONFIGS for path in paths):
            pages.fill("reproduction.md", "claims", table)
            for name in _IN_THE_MANUAL:
                shutil.copyfile(study.figures / name, pages.DOCS / "figures" / name)
        print(f"The claims table is {study.folder.parent / 'claims.md'}.")


if __name__ == "__main__":
    try:
        main()
    except JesmError as error:
        sys.exit(f"jesm: {error}")
