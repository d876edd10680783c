"""Labelled sequences in, rows out, for every command: windows, pools, notes, many files."""
