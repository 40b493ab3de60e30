"""Work for other processes, in a module that they can import quickly."""

import os
import time


class Data:
    """Leaves a line in a file whenever a process receives it."""

    def __init__(self, log, received=False):
        self.log = log
        if received:
            with log.open("a", encoding="ascii") as lines:
                print(os.getpid(), file=lines)

    def __reduce__(self):
        return Data, (self.log, True)

    def __deepcopy__(self, memo):
        return self


def slowly(data, chunk):
    time.sleep(0.004)
    return os.getpid(), chunk.generator().random()


def once_all_have_come(folder, workers, data, chunk):
    """Work that waits for so many processes to take part, so that none can do the whole job."""
    (folder / str(os.getpid())).touch()
    deadline = time.monotonic() + 60
    while len(list(folder.iterdir())) < workers and time.monotonic() < deadline:
        time.sleep(0.004)
    return slowly(data, chunk)


def die(chunk):
    os._exit(1)
