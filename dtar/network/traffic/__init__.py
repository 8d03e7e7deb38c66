"""Places on the ground, and the demand between them."""
