"""Models that are not yet E x' = A x + … with an invertible E, and how they become so."""
