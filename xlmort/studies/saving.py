"""Keeping a basis or a record in a file: data that any later release can read, never a pickle."""

from typing import Any

from xlmort import limits
from xlmort.actuarial.interest import Curve
from xlmort.data.experience import Experience
from xlmort.data.extracts.records import Records
from xlmort.data.members import Members
from xlmort.errors import InputError
from xlmort.files import PathLike, as_path, read_bytes, write_atomically
from xlmort.projection.basis import Basis
from xlmort.studies.annual_update.record import Record
from xlmort.studies.annual_update.study import AnnualUpdate
from xlmort.studies.serialisation import from_data, sealed, to_data, unsealed


def save(
    thing: Basis | Experience | Members | Records | Curve | AnnualUpdate | Record, path: PathLike
) -> None:
    """Write a basis, data, members, records, a curve or an annual update's record to a new file.

    thing: What to save. Of an annual update, its record is saved.
    path: The file to write.
    """
    thing = thing.record if isinstance(thing, AnnualUpdate) else thing
    if not isinstance(thing, Record | Basis | Experience | Members | Records | Curve):
        raise InputError(
            "save takes a basis, data, members, records, a curve or an annual update. Of a fit, a "
            "calibration or a simulation, save the forecast, or the data that make it again."
        )
    text = thing.to_text() if isinstance(thing, Record) else sealed(to_data(thing))
    # A larger file could not be loaded.
    limits.check_limit(len(text), limits.MOST_FILE_BYTES, "what is to be saved", "bytes")
    write_atomically(as_path(path), text.encode("ascii"))


def load(path: PathLike) -> Basis | Experience | Members | Records | Curve | Record:
    """Read back what save wrote. A file that is damaged, edited or of a later format is refused.

    path: The file to read.
    """

    def build(content: dict[str, Any]) -> Any:
        return Record.from_content(content) if content["kind"] == "record" else from_data(content)

    return unsealed(read_bytes(path), str(path), build)
