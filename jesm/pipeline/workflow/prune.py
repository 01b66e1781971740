"""Remove cached stages that no given config uses."""

import re
import shutil
from pathlib import Path

from jesm.pipeline.config import Config
from jesm.pipeline.workflow.project import FOLDERS, Project, lock_cache


def prune(configs: list[Config], dry_run: bool) -> tuple[list[Path], int]:
    """The folders that went, or would go, and their bytes. Only folders named like a key are touched."""
    used = set()
    for project in map(Project, configs):
        keys = [*project.sharing, ("report", project.report_key(project.scenarios))]
        used |= {project.config.cache_dir.resolve() / stage / key for stage, key in keys}
    unused, size = [], 0
    for cache in sorted({config.cache_dir.resolve() for config in configs if config.cache_dir.exists()}):
        lock = lock_cache(cache)
        try:
            for folder in (folder for stage in FOLDERS for folder in sorted((cache / stage).glob("*"))):
                if re.fullmatch("[0-9a-f]{16}", folder.name) and folder.is_dir() and folder not in used:
                    unused.append(folder)
                    size += sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())
                    if not dry_run:
                        # Renamed first, so that a kill cannot leave half a stage under a name that a run would use.
                        shutil.rmtree(trash := cache / ".jesm-pruning", ignore_errors=True)
                        shutil.rmtree(folder.rename(trash))
        finally:
            lock.release()
    return unused, size
