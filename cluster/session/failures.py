"""Why a task failed, in DTAR's terms."""

from ray.exceptions import OutOfMemoryError, RayError, RayTaskError

from dtar.errors import RunError


def cause_of(error: RayError) -> BaseException:
    """What the task raised, or else what Ray did to it."""
    cause = error.cause if isinstance(error, RayTaskError) else error
    if isinstance(cause, OutOfMemoryError):
        return RunError(
            "Ray ran out of memory, and killed the same task at each try. Close other programs, "
            "give Ray fewer cores so that fewer tasks run at once, or use a machine with more "
            "memory. What was saved is kept."
        )
    return cause
