"""The valuation-and-capital template."""
