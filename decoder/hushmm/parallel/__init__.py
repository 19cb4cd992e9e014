"""Threads, batches and Dask."""
