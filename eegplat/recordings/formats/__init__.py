"""One module a file format. Each opens a file as a `Source`, which says only what the file says."""
