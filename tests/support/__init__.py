"""What tests share: simulated data, stand-ins for spreadsheets, and ways to read workbooks."""
