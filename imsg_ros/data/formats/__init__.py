"""One module for each family of file formats, and what the text formats share."""
