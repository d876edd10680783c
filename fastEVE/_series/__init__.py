"""The reader of `estimate`: any table's numeric columns, by group and in order of time."""
