"""Running a search's islands on a Dask cluster."""
