"""Tables of rows, however they were saved."""
