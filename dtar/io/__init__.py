"""Text, tables, numbers, JSON and XML as users save them. Nothing here knows of satellites."""
