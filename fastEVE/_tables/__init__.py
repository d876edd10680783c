"""Tables as people save them, read in one place for every command. Polars does the parsing."""
