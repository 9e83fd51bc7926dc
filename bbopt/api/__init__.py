"""The search for Python callers, in the manner of SciPy. Its public names are those of `bbopt` itself."""
