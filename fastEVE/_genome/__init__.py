"""Genotyping files in, a table of noise per sample and chromosome out."""
