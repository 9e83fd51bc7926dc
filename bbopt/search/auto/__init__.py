"""The parts that only `method: auto` uses: its models, its global step, and its local searches."""
