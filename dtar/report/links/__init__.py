"""The link level's results, in words and pictures. The terminal shares the words."""
