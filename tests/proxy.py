"""A slow or unreliable network, between a browser and a server that a test has started."""

import queue
import socket
import threading
import time
from contextlib import suppress


class Proxy:
    """It listens on loopback, at `address`. Each direction is held up by `delay` seconds."""

    def __init__(self, server_address):
        self.target = ("127.0.0.1", int(server_address.rpartition(":")[2]))
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"http://127.0.0.1:{self.listener.getsockname()[1]}"
        self.delay, self.loses_all, self.is_closing, self.sockets = 0, False, False, []
        self.acceptor = _start(self._accept)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.is_closing = True
        socket.create_connection(self.listener.getsockname()).close()  # which ends the wait
        self.acceptor.join()
        self.listener.close()
        self.drop()

    def drop(self):
        """Cut every connection. New ones work."""
        while self.sockets:
            with suppress(OSError), self.sockets.pop(0) as each:
                each.shutdown(socket.SHUT_RDWR)
        self.loses_all = False

    def _accept(self):
        while not self.is_closing:
            pair = self.listener.accept()[0], socket.create_connection(self.target)
            self.sockets.extend(pair)
            for source, sink in (pair, pair[::-1]):
                _start(self._read, source, on_its_way := queue.SimpleQueue())
                _start(self._write, sink, on_its_way)

    def _read(self, source, on_its_way):
        with suppress(OSError):
            while data := source.recv(65536):
                if not self.loses_all:
                    on_its_way.put((time.monotonic() + self.delay, data))
        on_its_way.put(None)

    def _write(self, sink, on_its_way):
        with suppress(OSError):
            for due, data in iter(on_its_way.get, None):
                time.sleep(max(due - time.monotonic(), 0))
                sink.sendall(data)
            sink.shutdown(socket.SHUT_WR)


def _start(function, *arguments):
    (thread := threading.Thread(target=function, args=arguments, daemon=True)).start()
    return thread
