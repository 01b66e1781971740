"""`--logger jesm`: while jobs run, Snakemake prints only trouble. Its full account stays in .snakemake/log/."""

import logging
import sys

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent


class LogHandler(LogHandlerBase):
    writes_to_stream, writes_to_file = True, False
    has_filter = has_formatter = needs_rulegraph = False
    _is_running = _is_on_cluster = False

    def handle(self, record: logging.LogRecord) -> bool:
        """This sees the events that Snakemake's filter keeps from `emit`."""
        event = getattr(record, "event", None)
        self._is_running |= event == LogEvent.WORKFLOW_STARTED
        self._is_on_cluster |= event == LogEvent.RESOURCES_INFO and hasattr(record, "nodes")
        return bool(super().handle(record))

    def emit(self, record: logging.LogRecord) -> None:
        options, event = self.common_settings, getattr(record, "event", None)
        shows_all = options.dryrun or options.verbose or options.printshellcmds or options.debug_dag
        # A local job prints why it failed. Snakemake would bury that under its command line, three times.
        repeats = not self._is_on_cluster and (event == LogEvent.JOB_ERROR or "CalledProcessError" in str(record.msg))
        is_trouble = record.levelno >= logging.WARNING and not repeats
        if (is_trouble or shows_all or not self._is_running) and (text := self.format(record)):
            print(text, file=sys.stdout if options.stdout else sys.stderr, flush=True)
