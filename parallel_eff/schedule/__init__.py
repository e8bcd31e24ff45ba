"""Tasks, the MPI queue, rank groups, shards and the store."""
