"""From the history and the pending designs to the next design. Knows no files, processes or clock."""
