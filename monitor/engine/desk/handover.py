"""Notes that one shift leaves for the next."""

from monitor.engine.alert_state import Remark
from monitor.engine.context import Context
from monitor.engine.desk.request import Request, counted
from monitor.market.errors import InvalidInput, shown

MAX_PINNED = 20


class HandoverActions:
    """Each public method is the command of that name, and returns what it did."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._handover = context.state.handover

    def pin(self, request: Request) -> str:
        handover, text = self._handover, request.words("text", "note")
        if not text:
            raise InvalidInput("a pinned note needs text")
        if len(handover.pinned) >= MAX_PINNED:
            raise InvalidInput(f"at most {MAX_PINNED} notes can be pinned; unpin one first")
        handover.notes_pinned += 1
        note_id = f"n{handover.notes_pinned}"
        handover.pinned[note_id] = Remark(request.user, self._context.now, text)
        return f"pinned note {note_id}: {text}"

    def unpin(self, request: Request) -> str:
        note_id = self._pinned(request.text("note"))
        return f"unpinned note {note_id}: {self._handover.pinned.pop(note_id).text}"

    def take_over(self, request: Request) -> str:
        """With `notes`, only those: one that was pinned meanwhile stays until it has been read."""
        handover = self._handover
        seen = request.ids("notes", may_be_empty=True) if request.has("notes") else handover.pinned
        note_ids = [self._pinned(note_id) for note_id in seen]
        handover.taken_over = Remark(request.user, self._context.now, request.words("text"))
        handover.taken = {note_id: handover.pinned.pop(note_id) for note_id in note_ids}
        done = f"took over the shift, with {counted(len(note_ids), 'note')}"
        return f"{done}; still pinned: {', '.join(handover.pinned)}" if handover.pinned else done

    def _pinned(self, note_id: str) -> str:
        if note_id not in self._handover.pinned:
            raise InvalidInput(f"no note {shown(note_id)} is pinned")
        return note_id
