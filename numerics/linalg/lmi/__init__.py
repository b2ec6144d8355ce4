"""Linear matrix inequalities, and the interior-point method that solves them."""
