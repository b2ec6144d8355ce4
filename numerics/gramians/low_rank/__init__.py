"""Large sparse models: Gramians on a basis that grows from their residuals."""
