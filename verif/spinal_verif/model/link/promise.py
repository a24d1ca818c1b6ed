"""The end-to-end check, which knows nothing of the protocol: the packets out are the packets in."""

from spinal_verif.model.scoreboard import Failure


class Promise:
    """Packets come out whole, once and in order. Only a reset may drop one, and it must be told.

    `checked` says that packets have a CRC of their own, so that a wrong one must be marked.
    """

    def __init__(self, checked: bool = False) -> None:
        self._checked = checked
        self._is_trusting = True  # no control word has been wrong since the sender's reset
        self.packets = [bytearray()]  # the last one is still being taken
        self.clock = self.delivered = 0
        self.wrong_blocks = 0  # the decoder's false accepts, each of which excuses a wrong packet
        self._arriving = bytearray()
        self._next = {0}  # equal packets leave some doubt about which one comes next
        self._forfeit = 0  # packets before this one may be lost to a reset
        self._forgotten = 0  # packets from before the sender's last reset
        self._may_cut = False

    def on_s_axis_data(self, byte: int, _: int, last: int) -> None:
        self.packets[-1].append(byte)
        if last:
            self.packets.append(bytearray())

    def on_sender_reset(self) -> None:
        self.packets[-1].clear()
        self._forfeit = self._forgotten = len(self.packets) - 1
        self._may_cut = self._is_trusting = True

    def allow_renewal(self) -> None:
        """A wrong word may end the session, as a reset would."""
        self._may_cut = True

    def distrust(self) -> None:
        """Any packet may now be lost or spoiled. If they are checked, none is wrong unmarked."""
        self._is_trusting = False

    @property
    def has_all(self) -> bool:
        """Whether the latest packet that went in has come out right."""
        return len(self.packets) - 1 in self._next

    def on_receiver_reset(self) -> None:
        self._arriving.clear()

    def resume(self) -> None:
        """The sender goes on after the receiver's reset. Until now it may have dropped packets."""
        self._forfeit = len(self.packets) - (not self.packets[-1])

    def on_m_axis_data(self, byte: int, marks: int, last: int) -> None:
        clock, (bad, cut) = self.clock, divmod(marks, 2)
        self._arriving.append(byte)
        if marks and not last:
            raise Failure("broken promise", f"a packet is marked before its end, at clock {clock}")
        if cut and self._is_trusting and not self._may_cut:
            raise Failure("broken promise", f"a packet is cut with no reset, at clock {clock}")
        if not last:
            return
        packet, self._arriving = self._arriving, bytearray()
        if cut:
            self._may_cut = False
            return
        whole = len(self.packets) - 1
        forfeit = self._forfeit if self._is_trusting else whole
        places = {at for at in (*self._next, *range(min(self._next), forfeit + 1)) if at < whole}
        found = set() if bad else {at for at in places if self.packets[at] == packet}
        may_be_wrong = not found and (bad or not self._checked)
        if may_be_wrong and not self._is_trusting:
            return
        if may_be_wrong and self.wrong_blocks:
            self.wrong_blocks -= 1
            found = {at for at in places if len(self.packets[at]) == len(packet)}
        if not found:
            raise Failure(
                "broken promise",
                f"{packet[:40].hex()} came out at clock {clock}, "
                f"and is not packet {max(self._next)}, which was next",
            )
        self._next = {at + 1 for at in found}
        self.delivered += 1

    def finish(self, delivered: int, dropped: int) -> None:
        """Check a link that has come to rest, against the sender's two counts of packets."""
        taken = len(self.packets) - 1
        if not self._is_trusting:
            delivered, dropped = 0, delivered + dropped
        if self._arriving or max(*self._next, self._forfeit) < taken:
            raise Failure("broken promise", f"packet {max(self._next)} of {taken} never came out")
        if delivered + dropped != taken - self._forgotten or delivered > self.delivered:
            raise Failure(
                "broken promise",
                f"the sender took {taken - self._forgotten} packets, and counts "
                f"{delivered} as delivered and {dropped} as dropped; {self.delivered} came out",
            )
