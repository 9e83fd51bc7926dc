"""The published methods other than fBcEGO, and their parts."""
