"""The search: problems, islands of circuits, the Pareto archive and checkpoints."""
