"""Where the reliability tends as parameters grow without bound."""
