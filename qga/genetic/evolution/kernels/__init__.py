"""The compiled inner loop: select, mutate, merge, tune, place."""
