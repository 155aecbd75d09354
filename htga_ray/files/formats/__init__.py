"""The layouts of instance files. Errors here name the line; `source.read` adds the file."""
