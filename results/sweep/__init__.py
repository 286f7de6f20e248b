"""A sweep's results: one piece for each case while it runs, and one result.h5 in the end."""
