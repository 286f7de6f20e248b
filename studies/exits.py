"""The command's exit statuses. One that a signal stopped has 128 plus the signal's number."""

COMPLETE, BAD_INPUT, INCOMPLETE = 0, 2, 3
