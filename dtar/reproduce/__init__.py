"""The experiments of the link level and of the paper, and the test of the paper's claims."""
