"""Writing a basis to a file for other systems, and reading such a file back.

``files.py`` has ``export_basis``. ``contents.py`` says what a file holds, whatever its format, and
``spreadsheets.py`` and ``xtbml.py`` lay that out as CSV, xlsx and XTbML.
"""
