"""The operators that change a partition."""
