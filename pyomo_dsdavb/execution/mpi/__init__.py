"""The ranks of an MPI job as workers."""
