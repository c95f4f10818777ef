"""The search: problems, islands of circuits, the Pareto archive, stopping and checkpoints."""
