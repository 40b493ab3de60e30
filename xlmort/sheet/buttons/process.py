"""Starting, watching and stopping the process that does a long job."""

import json
import queue
import subprocess
import sys
import threading
import time
from contextlib import suppress
from typing import Any

from xlmort.sheet.buttons.outcome import Job
from xlmort.sheet.buttons.remote import WorkbookServer
from xlmort.sheet.port import Workbook, from_plain, to_plain

# A job's requests come in runs. The host serves a run at once, but for no longer than this.
_PAUSE_SECONDS, _RUN_SECONDS = 0.05, 0.5


class JobProcess:
    """The process that runs a Job.

    ``last`` is its newest message: progress, and in the end a result or a failure.
    """

    def __init__(self, job: Job) -> None:
        self.job = job
        self.last: dict[str, Any] = {"progress": "Starting"}
        self.server = WorkbookServer()
        self._requests: queue.SimpleQueue[list[Any]] = queue.SimpleQueue()
        # Set while a request is waiting, and once the process has ended.
        self._wants_host = threading.Event()
        self.ended = False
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
            job = {"task": self.job.task, "given": self.job.given, "book": self.job.book}
            print(json.dumps(job, default=to_plain), file=process.stdin, flush=True)
            if self.job.book is None:
                process.stdin.close()
            for line in process.stdout:
                with suppress(ValueError):
                    message = json.loads(line, object_hook=from_plain)
                    if "request" in message:
                        self._requests.put(message["request"])
                        self._wants_host.set()
                    else:
                        self.last = message
        if "progress" in self.last:
            self.last = {"failure": "the job's process ended early. It may have run out of memory."}
        self.ended = True
        self._wants_host.set()

    def wants_host(self, wait: float | None) -> bool:
        """Whether it has ended or needs the workbook, after waiting up to so many seconds."""
        return self.ended or self._wants_host.wait(wait)

    def serve(self, book: Workbook) -> None:
        """Answer its requests until they pause or, once it has begun to write, until it ends."""
        assert self._process.stdin
        until = time.monotonic() + _RUN_SECONDS
        while self.wants_host(None if self.server.writing else _PAUSE_SECONDS):
            self._wants_host.clear()
            if self.ended:
                return
            reply = self.server.reply(book, self._requests.get())
            # If the process has died, the listener says so.
            with suppress(OSError, ValueError):
                print(reply, file=self._process.stdin, flush=True)
            if time.monotonic() > until and not self.server.writing:
                return

    def stop(self) -> None:
        """End it now. It writes nothing except while it is served, so nothing is half done."""
        self._process.kill()
        self._listener.join()
