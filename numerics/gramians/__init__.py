"""Matrix equations and inequalities: dense, low-rank and the LMI."""
