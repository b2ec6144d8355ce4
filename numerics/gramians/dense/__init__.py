"""Dense models: their Lyapunov equations, Gramians and H2 errors."""
