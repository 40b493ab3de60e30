"""Work that is timed here and in the first release. It imports only what both of them have."""
