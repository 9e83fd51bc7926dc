"""Finds the tables in a simulator's output, in one pass and bounded memory, whatever is to be read from them.

`parser` sorts lines into text (`text_lines`) and `runs` of rows. For each run, `layout` cuts the rows into cells,
`heading` names the columns, `catalog` finds the table, and `links` says how it relates to that table's earlier rows.
`sections` knows how far `after` reaches. `assembler` puts this together as a stream of `rows`.
"""
