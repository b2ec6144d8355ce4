"""ROMs of a linear system, each with a bound on a system norm of its error."""
