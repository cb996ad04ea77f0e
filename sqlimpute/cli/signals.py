"""Makes Ctrl-C and a polite kill stop a run at once, by the way out that removes its spill files and drafts."""

import signal
import socket
import sys
import threading

from sqlimpute.database.session import interrupt_all

_STOPS = [signal.SIGTERM]
if sys.platform == "win32":
    # Ctrl-Break, which is also how one program stops another politely.
    _STOPS.append(signal.SIGBREAK)


def stop_on_signals() -> None:
    """Python runs a handler only between statements, and DuckDB can be in one for minutes. A thread hears it sooner."""
    for stop in _STOPS:
        signal.signal(stop, signal.default_int_handler)
    listener, teller = socket.socketpair()
    teller.setblocking(False)
    signal.set_wakeup_fd(teller.fileno())

    def watch() -> None:
        with listener, teller:
            while listener.recv(1)[0] not in (signal.SIGINT, *_STOPS):
                pass
            interrupt_all()
            threading.Event().wait()

    threading.Thread(target=watch, daemon=True).start()
