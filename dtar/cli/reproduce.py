"""`dtar reproduce`."""

from dtar.cli import options

EXAMPLE = "Example: dtar reproduce --set train.steps=50000 --set reproduce.seeds=0 --out runs/brief"


def reproduce(
    overrides: options.Overrides = None,
    out: options.Out = None,
    address: options.Address = None,
    resume: options.Resume = False,
) -> None:
    """Run the link level's experiments and the paper's, and test its claims."""
    from dtar.progress import escaped
    from dtar.reproduce.command import run_reproduction

    run_reproduction(overrides or (), out, address, resume, lambda text: print(escaped(text)))
