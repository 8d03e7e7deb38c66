"""A stand-in for Ray tasks, to show that a result does not depend on how work is shared out."""

import pickle


class Backwards:
    """Five slots, which work on copies and finish in reverse."""

    slots = 5

    def __call__(self, task, shared, items):
        return [task(shared, pickle.loads(pickle.dumps(item))) for item in items[::-1]][::-1]
