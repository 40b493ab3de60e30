"""Building xlmort.xlam without Excel. This is the only module that uses pyOpenVBA."""

import re
import struct
import tempfile
import zipfile
from importlib.metadata import distribution
from pathlib import Path

import pyopenvba
from pyopenvba.cfb import CFB
from pyopenvba.vba import VBAModuleKind, compress, decompress

from xlmort.hosts.archives import zipped
from xlmort.hosts.excel import sources

FILE_NAME = "xlmort.xlam"
# An add-in that Excel is known to open, whose modules and ribbon we replace.
_BASE = "xlwings/quickstart_addin_ribbon.xlam"
# xlwings's own module has public functions that run any command, and a formula could call them.
_STOCK_MODULES = ("xlwings", "Dictionary", "RibbonMyAddin")
_BASE_PROJECT, _PROJECT = b"MyAddin", b"xlmort"
_RIBBON = b"/office/%d/relationships/ui/extensibility"
_PERSONAL = {
    "docProps/core.xml": r"(?<=<dc:creator>)[^<]*|(?<=<cp:lastModifiedBy>)[^<]*",
    "xl/workbook.xml": r"<mc:AlternateContent.*?</mc:AlternateContent>",
}


def build() -> bytes:
    """The add-in. One version of xlmort always gives the same bytes, so IT can check a copy."""
    base = Path(str(distribution("xlwings").locate_file(_BASE)))
    with tempfile.TemporaryDirectory() as folder, pyopenvba.ExcelFile(base) as workbook:
        project = workbook.vba_project()
        for name in _STOCK_MODULES:
            project.delete_module(name)
        for file, code in sources.modules().items():
            name, suffix = file.split(".")
            code = code.replace("\n", "\r\n")
            if name in workbook.module_names():
                workbook.set_module(name, code)
            else:
                kind = VBAModuleKind.other if suffix == "cls" else VBAModuleKind.standard
                project.add_module(name, code, kind=kind)
        workbook.remove_reference("MSForms")
        workbook.save(Path(folder) / FILE_NAME)
        with zipfile.ZipFile(Path(folder) / FILE_NAME) as built:
            parts = {name: built.read(name) for name in built.namelist()}
    parts["customUI/customUI.xml"] = sources.ribbon().encode("utf-8")
    # The base file has the relationship of a later ribbon format than the namespace that we use.
    parts["_rels/.rels"] = _replaced(parts["_rels/.rels"], _RIBBON % 2007, _RIBBON % 2006)
    parts["xl/workbook.xml"] = _replaced(parts["xl/workbook.xml"], b"_myaddin.conf", _PROJECT)
    parts["xl/vbaProject.bin"] = _renamed(parts["xl/vbaProject.bin"])
    for part, pattern in _PERSONAL.items():
        parts[part] = re.sub(pattern, "", parts[part].decode("utf-8")).encode("utf-8")
    return zipped(parts)


def _renamed(project: bytes) -> bytes:
    """The VBA project under our name, which pyOpenVBA has no way to save. Two streams hold it."""
    streams = CFB.from_bytes(project)
    old, new = (b'Name="%s"' % name for name in (_BASE_PROJECT, _PROJECT))
    streams.write_stream("PROJECT", _replaced(streams.get_stream("PROJECT"), old, new))
    # The PROJECTNAME record is the number 4, the length of the name, and the name.
    old, new = (struct.pack("<HI", 4, len(name)) + name for name in (_BASE_PROJECT, _PROJECT))
    directory = _replaced(decompress(streams.get_stream_in_storage("VBA", "dir")), old, new)
    streams.write_stream_in_storage("VBA", "dir", compress(directory))
    return streams.to_bytes()


def _replaced(data: bytes, old: bytes, new: bytes) -> bytes:
    assert data.count(old) == 1, f"xlwings's add-in no longer holds {old!r} once"
    return data.replace(old, new)
