"""Doubts about an estimate, in words."""

NEGATIVE_CAUSE = "the sequence is short, trends, or has segments shorter than K"
