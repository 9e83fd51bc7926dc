"""From the text of a problem file to a validated, frozen `Problem`. Imports no other part of bbopt."""
