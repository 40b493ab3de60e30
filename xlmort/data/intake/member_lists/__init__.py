"""The parts of the reader of tables that have a row for each person. ``rosters`` joins them."""
