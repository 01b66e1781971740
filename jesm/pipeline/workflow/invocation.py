"""How Snakemake was called. This is the only module that reaches past its public interface.

A Snakefile is told neither its config's path, which the paths inside are relative to, nor the targets, nor whether jobs
will run. If Snakemake moves one of these, the command line or a cautious guess stands in.
"""

import contextlib
import sys
from operator import attrgetter
from pathlib import Path
from typing import Any

from snakemake_interface_executor_plugins.utils import maybe_base64

from jesm.base import bundle
from jesm.pipeline.workflow.options import take_option


class Invocation:
    def __init__(self, workflow: Any) -> None:
        """While the Snakefile is read. The properties are known only later."""
        self._workflow = workflow
        is_own = self._read("modifier.is_main_snakefile", lambda: Path(workflow.basedir).resolve() == bundle.ROOT)
        self.is_module = not is_own()
        self.config_files = self._read(
            "overwrite_configfiles", take_option(sys.argv[:], "--configfile", "--configfiles")
        )
        # As typed: in `config`, Snakemake has turned the numbers of a list into text. A cluster's jobs may get Base64.
        entries = self._read("config_settings.config_args", take_option(sys.argv[:], "--config", "-C"))
        self.config_entries = list(map(maybe_base64(str), entries))

    def _read(self, name: str, guess: Any) -> Any:
        try:
            return attrgetter(name)(self._workflow)
        except AttributeError:
            return guess

    @property
    def runs_jobs(self) -> bool:
        """A dry run, a report and a cluster's job do not start any."""
        is_main = self._read("is_main_process", "--target-jobs" not in sys.argv)
        return is_main and self._read("execution_settings", True) is not None and not self._read("dryrun", False)

    @property
    def uses_conda(self) -> bool:
        return "conda" in map(str, self._read("deployment_settings.deployment_method", ()))

    @property
    def is_quiet(self) -> bool:
        return any(str(what) in ("all", "progress") for what in self._read("output_settings.quiet", None) or ())

    @property
    def targets(self) -> list[str]:
        return [str(target) for target in self._read("dag_settings.targets", ())]

    @targets.setter
    def targets(self, targets: list[str]) -> None:
        with contextlib.suppress(AttributeError):
            self._workflow.dag_settings.targets = frozenset(targets)

    @property
    def file_targets(self) -> list[str]:
        return [target for target in self.targets if not self._read("is_rule", lambda _: True)(target)]
