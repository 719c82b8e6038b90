"""The pool of Ray actors. Ray is used here and nowhere else."""
