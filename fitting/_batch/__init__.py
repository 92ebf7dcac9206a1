"""From files to jobs, with workers and resuming."""
