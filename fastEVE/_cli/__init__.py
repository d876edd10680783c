"""The `fasteve` command: arguments in, tables and figures out."""
