"""A set of files as one stream of events in time order."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from typing import Any

from monitor.feeds.batches import Batch, Decode, as_events, decoded
from monitor.feeds.decoder import Decoder
from monitor.feeds.formats import content_of
from monitor.feeds.input_file import STANDARD_INPUT, InputFile
from monitor.feeds.merge import merged
from monitor.feeds.options import ColumnsUnknown, Content, FileProblem, ReadOptions
from monitor.feeds.order import LATE_NS, OutOfOrder, as_written, sorted_by_time
from monitor.feeds.reference import with_daily_prices, with_typed_prices
from monitor.market.origin import FILE


class Files:
    """Reading raises `OutOfOrder` once for each file that needs sorting: then start again.

    A reader that cannot take back what it has done calls `check` first. `own` has, by path, the
    options of files that differ from the rest.
    """

    def __init__(
        self,
        paths: Sequence[str],
        options: ReadOptions,
        own: Mapping[str, ReadOptions] | None = None,
    ) -> None:
        if paths.count(STANDARD_INPUT) > 1:
            raise FileProblem("standard input can be named only once")
        self.inputs = [InputFile(path) for path in paths]
        self.options = options
        self._options = {
            file: replace(
                (own or {}).get(file.path, options), file=file.name, among_others=len(paths) > 1
            )
            for file in self.inputs
        }
        if options.columns and len(paths) > 1:
            self._share_columns()
        # Known once reading has begun.
        self.taken_as: dict[str, str] = {}
        self.only_daily = False
        self._to_sort = set(self.inputs if options.sort else ())

    @property
    def rereadable(self) -> bool:
        return all(file.rereadable for file in self.inputs)

    def check(self) -> None:
        """Read through what can be read twice, to find disorder and ambiguity beforehand."""
        for file, content in self._opened([each for each in self.inputs if each.rereadable]):
            with suppress(OutOfOrder):
                for _ in self._ordered(file, content, as_events):
                    pass

    def batches(self, decode: Decode = as_events, until: int | None = None) -> Iterator[Batch]:
        """`until` lets daily files go on past the last of the other files' events."""
        opened = self._opened(self.inputs)
        market, daily = (
            [
                self._ordered(file, content, decode)
                for file, content in opened
                if content.daily is kind
            ]
            for kind in (False, True)
        )
        self.only_daily = not market
        batches = merged(market or daily)
        if market and daily:
            batches = with_daily_prices(batches, merged(daily), self.options, until)
        yield from with_typed_prices(batches, self.options, decode)

    def _opened(self, files: list[InputFile]) -> list[tuple[InputFile, Content]]:
        datasets: dict[str, Any] = {}
        opened = []
        for file in files:
            content = content_of(file, self._options[file], datasets)
            self.taken_as[file.name] = said = f"{file.name} is read as {content.taken_as}"
            self.options.note(said)
            opened.append((file, content))
        return opened

    def _share_columns(self) -> None:
        """`--columns` with no file's name is for the tables that cannot be read without it."""
        sharing = [it for it in self.inputs if "columns" not in self._options[it].own_flags]
        if needing := [file for file in sharing if self._needs_columns(file)]:
            for file in set(sharing).difference(needing):
                self._options[file] = replace(self._options[file], columns=())

    def _needs_columns(self, file: InputFile) -> bool:
        if not file.rereadable:
            return True
        try:
            content_of(file, replace(self._options[file], columns=(), note=lambda _: None), {})
        except FileProblem as problem:
            return isinstance(problem, ColumnsUnknown)
        return False

    def _ordered(self, file: InputFile, content: Content, decode: Decode) -> Iterator[Batch]:
        decoder = Decoder(file.name, FILE, roots=self.options.policy.roots)
        items = decoded(content.rows, decoder, decode)
        if (first := next(items, None)) is None:
            self.options.note(f"{file.name} has no events that haltmon uses")
            return
        items = chain([first], items)
        if content.daily or content.to_sort or file in self._to_sort:
            yield from sorted_by_time(items)
            return
        late_ns = LATE_NS if content.arrival_order else 0
        try:
            yield from as_written(
                items, self.options.note, late_ns=late_ns, live=not file.rereadable
            )
        except OutOfOrder as place:
            self._to_sort.add(file)
            self.options.note(f"{place} is out of time order, so the file is read sorted by time")
            raise
