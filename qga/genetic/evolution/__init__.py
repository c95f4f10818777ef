"""The search: problems, islands of circuits, the Pareto archive, and the reusable synthesiser.

`Problem` turns a `Candidate` class into a goal, gates and a cost. `Search` breeds islands for it, one generation at a
time. It may import `genetic.scoring`, `formats`, `circuit` and `support`.
"""
