"""The file formats that are read: one a file, and `table` to recognise them."""
