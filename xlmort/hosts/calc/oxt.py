"""Building the Calc extension from the registries."""

import json
import sys
from itertools import groupby
from pathlib import Path
from xml.sax.saxutils import escape

from xlmort.hosts.archives import zipped
from xlmort.hosts.calc.formulas import method_name
from xlmort.sheet.buttons.panel import BUTTONS, CANCEL_LABEL
from xlmort.sheet.functions.categories import category_of
from xlmort.sheet.functions.registry import FUNCTIONS, argument_help
from xlmort.version import __version__

FILE_NAME = "xlmort.oxt"
IDENTIFIER = "org.xlmort.calc"
_PROLOGUE = '<?xml version="1.0" encoding="UTF-8"?>\n'
_CONFIGURATION = "application/vnd.sun.star.configuration-data"
_TYPES = {
    # Calc takes the interface as text, with no compiler, if it is listed as a type library.
    "xlmort.idl": "application/vnd.sun.star.uno-typelibrary;type=RDB",
    "Jobs.xcu": _CONFIGURATION,
    "Addons.xcu": _CONFIGURATION,
}
# On Linux the services are registered by Start.bas, which says why. Elsewhere they are declared.
_REGISTERED = {"xlmort/": "application/vnd.sun.star.basic-library", "Events.xcu": _CONFIGURATION}
_DECLARED = {"xlmort.components": "application/vnd.sun.star.uno-components"}

_SERVICES = {
    "org.xlmort.Mort": ("com.sun.star.sheet.AddIn", "org.xlmort.Mort"),
    "org.xlmort.Binder": ("com.sun.star.task.Job",),
    "org.xlmort.Buttons": ("com.sun.star.task.Job",),
}


def build() -> bytes:
    """The extension, which will start the Python that is running now."""
    source, linux = Path(__file__).with_name("extension"), sys.platform == "linux"
    parts = {
        path.relative_to(source).as_posix(): path.read_bytes() for path in source.rglob("*.py")
    }
    texts = {
        "pythonpath/xlmort_calc/settings.json": json.dumps(_settings(), indent=1),
        "xlmort.idl": _interface(),
        "xlmort.components": _services(),
        "Jobs.xcu": _jobs(),
        "Addons.xcu": _menu(
            "macro:///xlmort.Start.Press({})" if linux else "service:org.xlmort.Buttons?{}"
        ),
        "META-INF/manifest.xml": _manifest(_TYPES | (_REGISTERED if linux else _DECLARED)),
        "description.xml": (
            f'{_PROLOGUE}<description xmlns="http://openoffice.org/extensions/description/2006">'
            f'<identifier value="{IDENTIFIER}"/><version value="{__version__}"/>'
            '<display-name><name lang="en">xlmort</name></display-name></description>'
        ),
    }
    if linux:
        texts |= _start_up((source / "Start.bas").read_text(encoding="ascii"))
    return zipped(parts | {name: text.encode("utf-8") for name, text in texts.items()})


def _settings() -> dict[str, object]:
    functions = {
        method_name(name): {
            "name": name,
            # Calc puts all of an add-in's functions in one of its own categories.
            "summary": f"[{category_of(name).title}] {function.summary}",
            "arguments": [
                [argument.name, argument_help(argument)] for argument in function.arguments
            ],
        }
        for name, function in FUNCTIONS.items()
    }
    labels = {name: button.label for name, button in BUTTONS.items()}
    return {"python": sys.executable, "functions": functions, "buttons": labels}


def _interface() -> str:
    methods = (
        f"  sequence< sequence< any > > {method_name(name)}("
        + ", ".join(f"[in] any a{i}" for i in range(len(function.arguments)))
        + ");\n"
        for name, function in FUNCTIONS.items()
    )
    return f"module org {{ module xlmort {{ interface XMort {{\n{''.join(methods)}}}; }}; }};\n"


def _services() -> str:
    """What component.py offers. Were it run to find out, it might not yet see the interface."""
    implementations = (
        f'<implementation name="{name}">'
        + "".join(f'<service name="{service}"/>' for service in services)
        + "</implementation>"
        for name, services in _SERVICES.items()
    )
    return (
        f'{_PROLOGUE}<components xmlns="http://openoffice.org/2010/uno-components">'
        '<component loader="com.sun.star.loader.Python" uri="./component.py">'
        f"{''.join(implementations)}</component></components>"
    )


def _manifest(types: dict[str, str]) -> str:
    entries = (
        f'<manifest:file-entry manifest:full-path="{path}" manifest:media-type="{kind}"/>'
        for path, kind in types.items()
    )
    namespace = 'xmlns:manifest="http://openoffice.org/2001/manifest"'
    return f"{_PROLOGUE}<manifest:manifest {namespace}>{''.join(entries)}</manifest:manifest>"


def _node(name: str, *children: str, operation: str | None = "replace", **properties: str) -> str:
    listed = "".join(
        f'<prop oor:name="{key}" oor:type="xs:string"><value>{escape(value)}</value></prop>'
        for key, value in properties.items()
    )
    how = f' oor:op="{operation}"' if operation else ""
    return f'<node oor:name="{name}"{how}>{listed}{"".join(children)}</node>'


def _component(name: str, *nodes: str) -> str:
    return (
        f'{_PROLOGUE}<oor:component-data xmlns:oor="http://openoffice.org/2001/registry" '
        f'xmlns:xs="http://www.w3.org/2001/XMLSchema" oor:name="{name}" '
        f'oor:package="org.openoffice.Office">{"".join(nodes)}</oor:component-data>'
    )


def _jobs() -> str:
    job = _node("Jobs", _node("xlmort", Service="org.xlmort.Binder"), operation=None)
    listed = _node("JobList", _node("xlmort"), operation=None)
    event = _node("Events", _node("OnLoadFinished", listed, operation="fuse"), operation=None)
    return _component("Jobs", job, event)


def _start_up(code: str) -> dict[str, str]:
    """The Basic library that holds this code, and the event that runs it."""
    library = (
        f'{_PROLOGUE}<library:library xmlns:library="http://openoffice.org/2000/library" '
        'library:name="xlmort" library:readonly="true" library:passwordprotected="false">{}'
        "</library:library>"
    )
    module = (
        f'{_PROLOGUE}<script:module xmlns:script="http://openoffice.org/2000/script" '
        'script:name="Start" script:language="StarBasic">'
        f"{escape(code.replace('{identifier}', IDENTIFIER))}</script:module>"
    )
    macro = "vnd.sun.star.script:xlmort.Start.Register?language=Basic&location=application"
    bindings = _node("Bindings", _node("OnStartApp", BindingURL=macro), operation=None)
    return {
        "xlmort/script.xlb": library.format('<library:element library:name="Start"/>'),
        "xlmort/dialog.xlb": library.format(""),
        "xlmort/Start.xba": module,
        "Events.xcu": _component("Events", _node("ApplicationEvents", bindings, operation=None)),
    }


def _menu(address: str) -> str:
    """The Mortality menu. A button's name goes between the braces of ``address``."""
    entries = []
    for group, members in groupby(BUTTONS.items(), lambda item: item[1].group):
        labels = {name: button.label + "..." * button.asks for name, button in members}
        labels |= {"cancel": CANCEL_LABEL} if group == "Run" else {}
        entries += [
            {"URL": address.format(name), "Title": label, "Target": "_self"}
            for name, label in labels.items()
        ]
        entries.append({"URL": "private:separator"})
    items = (_node(f"item{i:02}", **entry) for i, entry in enumerate(entries[:-1]))
    submenu = _node("Submenu", *items, operation=None)
    context = "com.sun.star.sheet.SpreadsheetDocument"
    menu = _node(IDENTIFIER, submenu, Title="Mortality", Context=context)
    return _component(
        "Addons", _node("AddonUI", _node("OfficeMenuBar", menu, operation=None), operation=None)
    )
