"""Parts of the state that keep their stored form, so that a checkpoint does not make it again."""

MEMO = "_memo"


class Memoised:
    """Keeps its stored form until a field is set. So replace a field's value; never mutate it."""

    def __setattr__(self, name: str, value: object) -> None:
        vars(self).pop(MEMO, None)
        vars(self)[name] = value
