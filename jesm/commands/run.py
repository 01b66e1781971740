"""`jesm run` translates its own arguments into Snakemake's."""

import contextlib
import io
import os
import re
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import quote

from jesm.base import bundle
from jesm.base.errors import InputError
from jesm.pipeline.workflow.options import take_option

_CONFIG_SUFFIXES = (".yaml", ".yml", ".json")
_USERS_PROFILE = Path("profiles", "default")


def snakemake_arguments(arguments: Sequence[str]) -> list[str]:
    words = list(arguments)
    end = words.index("--") if "--" in words else len(words)
    words, targets = words[:end], words[end:]
    files = [words.pop(0)] if words and _is_config(words[0]) else []
    files += take_option(words, "--configfile", "--configfiles")
    if len(files) > 1:
        raise InputError(
            f"Several config files are given ({', '.join(files)}), and JESM does not merge them. Give one."
        )
    config = Path(files[0] if files else "config.yaml").absolute()
    if not config.exists():
        raise InputError(f"{config}: there is no such config. Make one with: jesm init DIR")

    # Snakemake heeds only the last --config, so all are joined into one.
    entries = take_option(words, "--config", "-C")
    for entry in entries:
        if not re.match(r"[a-zA-Z_][\w-]*\w=", entry):
            raise InputError(f"--config {entry}: write KEY=VALUE. A config file or a scenario goes before the options.")
    words = _with_bundled_profile(words)
    if not any(word.partition("=")[0] == "--workflow-profile" for word in words):
        # Snakemake would take any file or folder named "default" for the profile.
        profile = _USERS_PROFILE if _USERS_PROFILE.exists() else bundle.ROOT / _USERS_PROFILE
        words = [f"--workflow-profile={profile.absolute()}", *words]
    # By --config, Snakemake does not parse the file itself, as it would for --configfile.
    entries.append(f"jesm_config={quote(os.fsencode(config))}")
    # The workflow's profile has these too, but gives way to a user's own.
    own = ["--nolock", "--ignore-incomplete"]
    if find_spec("snakemake_logger_plugin_jesm") and not any(word.partition("=")[0] == "--logger" for word in words):
        own += ["--logger", "jesm"]
    whole = [*own, "--snakefile", str(bundle.ROOT / "Snakefile"), *words, "--config", *entries, *targets]
    return whole if _has_cores(arguments, whole) else ["--cores", "all", *whole]


def _is_config(word: str) -> bool:
    """Tell whether the word names a config file, and not an option or a target."""
    return not word.startswith("-") and (word.endswith(_CONFIG_SUFFIXES) or Path(word).is_file())


def _with_bundled_profile(words: list[str]) -> list[str]:
    """Point `--profile slurm` at the bundled profile, unless the working folder has its own."""
    if Path("slurm").exists():
        return words
    bundled = str(bundle.ROOT / "workflow" / "profiles" / "slurm")
    replaced = []
    for before, word in zip(["", *words], words, strict=False):
        if word == "--profile=slurm":
            replaced.append(f"--profile={bundled}")
        else:
            replaced.append(bundled if (before, word) == ("--profile", "slurm") else word)
    return replaced


def _has_cores(typed: Sequence[str], whole: list[str]) -> bool:
    """Tell whether the user has said how many cores to use, as an option or in any profile."""
    if any(word.startswith(("--cores", "-c", "--jobs", "-j")) for word in typed):
        return True
    names_a_profile = any(word.startswith(("--profile", "--workflow-profile")) for word in typed)
    if not (names_a_profile or os.environ.get("SNAKEMAKE_PROFILE") or _USERS_PROFILE.exists()):
        return False
    from snakemake.cli import parse_args  # only now, since it takes a second to load

    try:
        with contextlib.redirect_stderr(io.StringIO()), contextlib.redirect_stdout(io.StringIO()):
            parsed = parse_args(whole)[1]
    except (Exception, SystemExit):  # the run itself then says what is wrong
        return True
    return parsed.cores is not None or parsed.jobs is not None
