"""Parts of the state that keep their stored form, so that a checkpoint does not make it again."""

MEMO, VIEW = "_memo", "_view"


class Memoised:
    """Keeps its stored form and its view until a field is set. So never mutate a field's value."""

    def __setattr__(self, name: str, value: object) -> None:
        vars(self).pop(MEMO, None)
        vars(self).pop(VIEW, None)
        vars(self)[name] = value
