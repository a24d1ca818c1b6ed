"""The failed attempt in a decoder's log: how it enters the search, and how it leaves."""

from collections.abc import Iterator

from spinal_golden.code.outcome import Outcome
from spinal_rtl.decoder.reporter import report_lead
from spinal_rtl.ports import decoder_streams
from spinal_rtl.sizes import Sizes
from spinal_verif.diagnosis.block_file import BlockFile
from spinal_verif.diagnosis.compare import Difference, compare, compare_all
from spinal_verif.diagnosis.finding import differs
from spinal_verif.diagnosis.probes import Log
from spinal_verif.model.beats import Beat, field_of, filled_slots
from spinal_verif.model.cores import DecoderModel


class Attempt:
    """The attempt that a block's last beat asks for. `alone` says that the log has nothing else."""

    def __init__(self, block: BlockFile, log: Log, alone: bool) -> None:
        self.block, self.log, self.alone = block, log, alone
        self.config, self.sizes, self.tid = block.config, Sizes(block.config), block.beats[-1].tid
        streams, (*self.payload, word) = decoder_streams(self.config), block.answer[0]
        self._input, self.status = (
            streams["s_axis_sym"],
            streams["m_axis_status"].data.unpack(word.tdata),
        )
        self.status["cost"] %= 2**self.sizes.total_width
        self.job = self._job()
        # That flag has no reset of its own, and is right two clocks after one.
        self._arrivals = list(log.high("intake.arrival_valid", 3 * alone))
        arrived = self._arrivals[len(block.beats) - 1 :] if alone else self._own_arrival()
        offered = log.high("intake.start_valid", arrived[0] if arrived else len(log))
        starts = [clock for clock in offered if log.value("scheduler.start_ready", clock)]
        own = [at for at in starts if log.value("intake.job_attempt_context", at) == self.tid]
        # Attempts that wait for a seat start after later beats have arrived.
        if self.sizes.shares_seats and not alone:
            starts = own
        self.start = starts[0] if starts else None
        again = [at for at in own if at != self.start]
        self.end = len(log) if alone or not again else again[0]
        self.room = self.tid  # its part of the search's RAMs
        if self.sizes.shares_seats and self.start is not None:
            self.room = self.job["seat"] = log.value("intake.job_attempt_seat", self.start) or 0

    def _job(self) -> dict[str, int]:
        """What each of the attempt's jobs must say of it."""
        config, heard = self.config, self.block.received
        job = {"context": self.tid, "symbols": self.status["symbols"], "last_batch": 0}
        if heard is None:
            return job | {"outcome": self.status["outcome"]}
        levels = config.levels(heard.length)
        passes, rest = divmod(len(heard), levels)
        failed = Outcome.EXHAUSTED if passes == config.max_passes else Outcome.RETRY
        return job | {
            "length": heard.length,
            "top": levels - 1,
            "stored_passes": passes,
            "stored_place": levels - 1 - rest,
            "last_batch": max(0, passes - (not rest)) // config.batch,
            "outcome": failed if config.crc else Outcome.UNCHECKED,
        }

    def _carried(self, beat: Beat, slots: int) -> dict[str, int]:
        layout = self._input.data
        return {"context": beat.tid} | {
            f"symbols{slot}_{field.name}": value % 2**field.width
            for slot in range(slots)
            for field, value in zip(
                layout.fields, layout.unpack(beat.tdata, slot).values(), strict=True
            )
        }

    def _own_arrival(self) -> list[int]:
        """Find the last beat in a log that began just after the port took it.

        An unknown number of beats are queued before it, but those after it are all in the log.
        """
        beats = [self.block.beats[-1], *self.log.transfers(self._input).values()]
        carried = [self._carried(beat, self.sizes.beat) for beat in beats]
        fitting = [
            clock
            for first, clock in enumerate(self._arrivals)
            if not any(
                any(compare_all(self.log, "intake.arrival", at, fields))
                for at, fields in zip(self._arrivals[first:], carried, strict=False)
            )
        ]
        return fitting if len(fitting) == 1 else []

    def intake(self) -> Iterator[Difference]:
        """The intake: each beat goes to its place in the store, and the last starts the attempt."""
        config, log, model = self.config, self.log, DecoderModel(self.config)
        length, sent, is_open = (
            field_of(self._input.user, self.block.beats[0].tuser, "length"),
            0,
            self.status["outcome"] != Outcome.ERROR,
        )
        pages: list[int | None] = []
        for beat, clock in zip(self.block.beats, self._arrivals * self.alone, strict=False):
            count = filled_slots(self._input, beat) * is_open
            fields = self._carried(beat, count) | {"count": count}
            if count:
                passes, rest = divmod(sent, levels := config.levels(length))
                fields |= {"top": levels - 1, "cursor_passes": min(passes, config.max_passes)}
                fields |= {"cursor_place": levels - 1 - rest} if passes < config.max_passes else {}
            yield from compare_all(log, "intake.arrival", clock, fields)
            if config.store_pages and count:
                yield from self._pages(clock, range(sent, sent + count), length, pages)
            model.take(beat)
            is_open &= not (model.reason and model.reason.attempt.crc_holds)
            sent += count
        for clock in self._arrivals[len(self.block.beats) :] * self.alone:
            yield Difference("intake", "a beat arrives that the port never took", clock)
        if self.start is None:
            yield Difference(None, "the start of this attempt is not in the log", len(log))
            return
        if self.sizes.shares_seats and self.room >= config.seats:
            yield Difference("intake", f"there is no seat {self.room}", self.start)
        yield from compare_all(log, "intake.job_attempt", self.start, self.job)
        yield from compare(log, "intake.job_final", self.start, self.block.received is None)

    def _pages(
        self, clock: int, symbols: range, length: int, pages: list[int | None]
    ) -> Iterator[Difference]:
        """Each symbol goes to its leaf's page, which `pages` gathers. Any free page is right."""
        config, log, before = self.config, self.log, len(pages)
        for slot, number in enumerate(symbols):
            if number >= config.max_passes * config.levels(length):
                break
            wire, leaf = f"intake.arrival_paging_pages{slot}", config.pages(length, number + 1) - 1
            if leaf == len(pages):
                page = log.value(wire, clock)
                if page is None or page in pages or page >= config.store_pages:
                    yield Difference("intake", f"page {page} is not a free one", clock)
                pages.append(page)
                new = {"leaf": leaf, f"pages{self.sizes.beat - 1}": page or 0}
                yield from compare_all(log, "intake.arrival_paging", clock, new)
            yield from compare(log, wire, clock, pages[leaf] or 0)
        yield from compare(log, "intake.arrival_paging_turns", clock, len(pages) > before)

    @property
    def follows_sound_attempts(self) -> bool:
        """Whether each earlier attempt was reported once, and delivered only what it should."""
        log, start = self.log, self.start or len(self.log)
        reports = sum(clock < start for clock in log.high("traceback.traced"))
        delivered = any(clock < start for clock in log.high("reporter.returns_delivery_valid"))
        earlier = sum(beat.tlast for beat in self.block.beats[:-1])
        return (reports, delivered) == (earlier, self.status["outcome"] == Outcome.DELIVERED)

    def traceback(self, ended: int) -> Iterator[Difference]:
        """The traceback: one report, and each byte in time for the reporter."""
        log, first_byte = self.log, self.room << self.sizes.byte_width
        traced = [
            clock
            for clock in log.high("traceback.traced", ended)
            if self.alone
            or (clock < self.end and log.value("traceback.report_context", clock) == self.tid)
        ]
        if not traced:
            yield Difference(None, "the report of this attempt is not in the log", len(log))
            return
        report = {"context": self.tid, **self.status}
        report |= {"length": len(self.payload)} if self.payload else {}
        report |= {"seat": self.room} if self.sizes.shares_seats else {}
        yield from compare_all(log, "traceback.report", traced[0], report)
        yield from (Difference("traceback", "a second report comes", at) for at in traced[1:])
        due = traced[0] + report_lead(self.sizes)
        writes = [at for at in log.high("traceback.payload_enable", ended) if at <= due]
        for index, beat in enumerate(self.payload):
            own = [
                at
                for at in writes
                if log.value("traceback.payload_address", at) == first_byte | index
            ]
            if not own:
                yield Difference(
                    "traceback" if due < len(log) else None, f"byte {index} is not written", due
                )
            for at in own:
                if (seen := log.value("traceback.payload_data", at)) != beat.tdata:
                    yield Difference(
                        "traceback", differs(f"byte {index}", seen, beat.tdata, "#x"), at
                    )
