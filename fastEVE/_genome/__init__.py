"""The reader of `scan`: genotyping and sequencing files, by sample and in genome order."""
