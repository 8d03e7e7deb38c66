"""The search for routing domains: objectives, operators, repair and reference partitions."""
