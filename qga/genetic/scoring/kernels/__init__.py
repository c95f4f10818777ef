"""Compiled code. Gates and goals are data to it, so a new problem needs no compiling."""
