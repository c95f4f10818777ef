"""Compiled code that scores circuits and tunes their angles.

Gates and goals are data to it, so a new problem needs no compiling. Read `layout` first. `wires`, `folded`
and `apply` act on states, `score` compares them with the goal, `sweep` and `descend` tune, and Python
calls `entries`. It may import `scoring.costs` and `support.compiled`.

Fast-math lets the compiler choose how a sum is rounded. Regrouping an expression, or even reading its
operands in another order, can therefore change the front that a seed gives.
"""
