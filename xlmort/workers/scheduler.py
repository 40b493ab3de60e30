"""Reaching a Dask scheduler by its address."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from xlmort.errors import ClusterError
from xlmort.workers.cluster import check_versions

_CONNECTING_SECONDS = 10.0
_ADDRESS = re.compile(r"(?:(?:tcp|tls)://)?(?:[\w.-]+|\[[0-9A-Fa-f:.]+\]):(\d{1,5})", re.ASCII)


def checked_address(text: str) -> str:
    """The address, which must have both a host and a port, or Dask would supply defaults."""
    if not ((match := _ADDRESS.fullmatch(text.strip())) and 0 < int(match[1]) < 2**16):
        raise ClusterError(
            f"a scheduler's address is like tcp://HOST:PORT or tls://HOST:PORT, not {text!r}."
        )
    return match[0]


@contextmanager
def connected(address: str | None) -> Iterator[Any]:
    """A client of the scheduler at an address, for use as an executor. With no address, None."""
    if address is None:
        yield None
        return
    address = checked_address(address)
    try:
        from distributed import Client
    except ImportError:
        raise ClusterError(
            "a cluster needs Dask, which is not installed here. Install xlmort[cluster]."
        ) from None
    try:
        client = Client(address, timeout=_CONNECTING_SECONDS, set_as_default=False)
    except Exception as error:
        # What Dask raises depends on what answers at the address, and on its TLS settings.
        raise ClusterError(
            f"cannot reach a Dask scheduler at {address} ({error}). Check the address, and that "
            "the scheduler is running."
        ) from None
    try:
        check_versions(client)
        yield client
    finally:
        # As a context manager it would become the default client of the whole process.
        client.close()
