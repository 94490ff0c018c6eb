"""Measuring in trigger mode: sending the command to the level, and waiting for the right reply."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field

from drivers.journal.writer import Journal
from drivers.link.protocol import Failure, Measurement, Remote
from drivers.options import ReadOptions
from fieldbook.live import messages, procedure
from fieldbook.model import findings

_NEXT_REPLY_WITHIN_S = 6.0


@dataclass
class RemoteLevel:
    """A level that measures on command. `send` writes to its port and returns whether that succeeded."""

    remote: Remote
    timeout_s: float
    options: ReadOptions
    journal: Journal
    send: Callable[[bytes], bool]
    notify: messages.Notify
    step: procedure.Step | None = None  # the measurement in progress
    failed_sight: procedure.Step | None = None  # an intermediate sight that gave no reading
    _is_sent: bool = False  # the command for `step` has gone to the level
    _is_asleep: bool = True
    _awake_at: float = 0.0
    _deadline: float = 0.0
    _interim_reply: Measurement | Failure | None = None
    _late_replies: int = 0  # how many cancelled requests the level may still answer
    _notices_shown: set[tuple[object, ...]] = field(default_factory=set)

    def resume(self) -> None:
        """Finish a measurement that was open when the program stopped. A reply in the journal is a normal reading."""
        self.journal.replay.unasked.clear()
        self.read_replies()
        if self.journal.replay.request:
            self._finish(Failure("The program stopped before the level answered."))

    def wake(self) -> None:
        """Send the command that wakes the level, if it has one."""
        if self.remote.wake and self.send(self.remote.wake):
            self._awake_at = time.monotonic() + self.remote.wake_wait_s
        self._is_asleep = False

    def measure(self, step: procedure.Step) -> None:
        """Begin to measure the step. The command is sent as soon as the level is awake."""
        if self._is_asleep:
            self.wake()
        self.step = step
        self.tick()

    def cancel(self, cause: str, may_still_answer: bool = True) -> None:
        """End the measurement in progress without a reading. `cause` tells the observer why."""
        if self._is_sent:
            self._late_replies += 1 if may_still_answer else 0
            self._send_cancel()
        if self.step:
            self._finish(Failure(cause))

    def tick(self) -> None:
        """Send a command that is due, or end a measurement whose time is up."""
        now = time.monotonic()
        if self.step and not self._is_sent and now >= self._awake_at:
            self.journal.append([{"event": "measure", **self.step.request()}])
            self._is_sent, self._deadline = True, now + self.timeout_s
            if not self.send(self.remote.measure):
                self._finish(Failure("The level is not connected."))
        elif self._is_sent and now > self._deadline and self._interim_reply:
            self._late_replies = 0
            self._finish(self._interim_reply)
        elif self._is_sent and now > self._deadline:
            self._is_asleep = True
            advice = "If it never answers, check the cable, its remote control setting and --baud."
            self.cancel(f"No answer in {self.timeout_s:g} s. The level may be asleep or in a menu. {advice}")

    def read_replies(self) -> None:
        """Use the rows that have reached the journal since the last call."""
        replay = self.journal.replay
        while replay.unasked:
            if reply := self.remote.parse_reply(replay.unasked.pop(0), self.options):
                self._late_replies = max(self._late_replies - 1, 0)
            if isinstance(reply, Measurement):
                self.notify("The level sent a reading that was not asked for. It is not used.", "warning")
                self._send_cancel()
        while replay.request and replay.replies:
            if reply := self.remote.parse_reply(replay.replies.pop(0), self.options):
                self._take(reply)

    def _send_cancel(self) -> None:
        if self.remote.cancel:
            self.send(self.remote.cancel)

    def _take(self, reply: Measurement | Failure) -> None:
        """Finish with the reply, unless another may follow. That other one would be taken for the next staff.

        More may follow if this is an interim value of a series, or a late reply to a cancelled request.
        If nothing comes within `_NEXT_REPLY_WITHIN_S`, `tick` uses this reply after all.
        """
        is_final = isinstance(reply, Failure) or reply.is_final
        if is_final and not self._late_replies:
            self._finish(reply)
            return
        self._late_replies -= 1 if is_final else 0
        self._interim_reply, self._deadline = reply, time.monotonic() + _NEXT_REPLY_WITHIN_S

    def _finish(self, reply: Measurement | Failure) -> None:
        """Write the result of the measurement to the journal. Each notice of the driver is shown only once."""
        request, step = self.journal.replay.request, self.step
        self.step, self._is_sent, self._interim_reply = None, False, None
        if isinstance(reply, Measurement) and request:
            try:
                self.journal.append([procedure.reading(request, reply, typed=False)])
            except procedure.Refusal as refusal:
                reply = Failure(str(refusal))
        self.failed_sight = step if isinstance(reply, Failure) and step and step.role == "intermediate" else None
        if isinstance(reply, Failure):
            self.journal.append([{"event": "no-reading", "cause": reply.cause}])
            self.notify(f"No reading. {reply.cause} Measure again.", "alarm")
            return
        for finding in findings.of_notices(reply.notices).to_dicts():
            if (identity := tuple(finding.values())) not in self._notices_shown:
                self._notices_shown.add(identity)
                self.notify(findings.message_of(finding, in_field=True), "warning")
