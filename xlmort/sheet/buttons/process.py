"""Starting, watching and stopping the process that does a long job."""

import json
import subprocess
import sys
import threading
from contextlib import suppress
from typing import Any

from xlmort.sheet.buttons.outcome import Job
from xlmort.sheet.port import from_plain, to_plain


class JobProcess:
    """The process that runs a Job.

    ``last`` is its newest message: progress, and in the end a result or a failure.
    """

    def __init__(self, job: Job) -> None:
        self.job = job
        self.last: dict[str, Any] = {"progress": "Starting"}
        self._process = subprocess.Popen(
            [sys.executable, "-I", "-m", "xlmort.sheet.buttons.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            encoding="ascii",
            errors="replace",
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()

    def _listen(self) -> None:
        with suppress(OSError), self._process as process:
            assert process.stdin and process.stdout
            # json.dump would encode in Python, a cell at a time.
            job = {"task": self.job.task, "given": self.job.given}
            process.stdin.write(json.dumps(job, default=to_plain))
            process.stdin.close()
            for line in process.stdout:
                with suppress(ValueError):
                    self.last = json.loads(line, object_hook=from_plain)
        if "progress" in self.last:
            self.last = {"failure": "the job's process ended early. It may have run out of memory."}

    def ended(self, wait: float) -> bool:
        """Whether it has ended, after waiting up to so many seconds."""
        self._listener.join(wait)
        return not self._listener.is_alive()

    def stop(self) -> None:
        """End it now. It writes none of the user's files, so nothing is left half done."""
        self._process.kill()
        self._listener.join()
