"""report.html. Each module here makes sections of it, out of the blocks in `blocks`; `document` puts them in order."""
