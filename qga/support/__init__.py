"""What every other package builds on: errors, files, tables, the stopwatch, child processes and kernel compilation.

It imports nothing else of qga.
"""
