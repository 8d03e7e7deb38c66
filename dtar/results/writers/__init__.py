"""A `Table` in each format. In all of them a name stays text, and never becomes markup."""
