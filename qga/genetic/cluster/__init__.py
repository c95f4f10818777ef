"""Running a search's islands on a Dask cluster.

The `Coordinator` keeps the archive, and sends each island to a worker for an *epoch* of generations. It may import
`genetic.evolution` and all below it.
"""
