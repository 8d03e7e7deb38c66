"""One table each of routers and scenarios, which everything else reads.

`dtar config` reads them too, so they import no NumPy. A row names its code as `module:name`, and
`pkgutil.resolve_name` imports that when it is needed.
"""
