"""Files that are not text: Parquet, Excel and ZIP."""
