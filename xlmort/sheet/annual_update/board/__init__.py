"""The board report: six printed pages for trustees, with no member's data in them."""
