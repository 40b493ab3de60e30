"""The server that xlwings's DLL starts: python -I -m xlmort.hosts.excel.serve CLSID."""

import sys
from contextlib import suppress

from xlmort.gc_tuning import collect_rarely
from xlmort.hosts.excel.environment import restore_lost_letters
from xlmort.hosts.excel.other_instances import leave_other_excels_alone
from xlmort.hosts.session import start_log
from xlmort.sheet.fault_log import log_fault


def main() -> None:
    """Serve until Excel ends."""
    collect_rarely()
    # Most users lose no letter, so a failure here must not cost them the server.
    with suppress(Exception):
        restore_lost_letters()
    start_log()
    try:
        import xlwings

        leave_other_excels_alone()
        xlwings.serve(sys.argv[1])
    except Exception as error:
        log_fault("The server stopped", error)
        raise


if __name__ == "__main__":
    main()
