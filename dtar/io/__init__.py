"""Text, tables, JSON and XML as users save them. Nothing here knows of satellites or cities."""
