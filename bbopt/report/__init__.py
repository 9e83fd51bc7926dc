"""A run as words, tables, JSON and a page. It changes no run."""
