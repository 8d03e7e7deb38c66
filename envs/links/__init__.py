"""The link level: all the demand of one moment, on directed links that have a capacity."""
