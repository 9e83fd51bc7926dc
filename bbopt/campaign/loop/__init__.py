"""The driver and its parts: what to run next, when to stop, and keeping simulations in step."""
