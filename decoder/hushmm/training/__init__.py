"""Estimating a model from recordings and their transcripts."""
