"""The routers that were made for the domain level. An adapter puts them on links."""
