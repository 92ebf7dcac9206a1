"""Tables: bytes → rows of cells → named columns → the traces that they hold."""
