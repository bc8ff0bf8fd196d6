"""What builds the site: the book, and the course that runs in a browser. `build.py` is the command."""
