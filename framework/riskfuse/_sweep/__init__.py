"""Many cases of one model: in this process, on this machine's cores, or on a Dask cluster."""
