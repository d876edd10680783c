"""Stage 3: cells become numbers, labels and times."""
