"""Charts, declared once for each kind of result and free of any spreadsheet or plotting library."""
