"""Every experiment of the paper, and the test of its claims."""
