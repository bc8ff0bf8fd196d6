"""Reading an answered notebook, and running it in a kernel of its own."""
