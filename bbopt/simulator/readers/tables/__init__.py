"""Finds the tables in a simulator's output, in one pass and bounded memory, whatever is to be read from them.

`parser` sorts lines into text (`text_lines`) and runs of rows. `layout` cuts a row into cells, `heading` names the
columns, and `links` says how a run relates to the rows before it. The result is a stream of `rows`.
"""
