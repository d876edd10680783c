"""Stage 2, for text: the encoding, the dialect and the cells."""
