"""The exit statuses."""

DONE = 0
UNSOLVED = 1
BAD_INPUT = 2
ABORTED = 130
