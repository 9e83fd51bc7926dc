"""One evaluation: render its inputs, launch it, watch it, and read what it gave. Knows nothing of the search."""
