"""A visitor with no browser: it speaks the page's protocol, and so costs next to nothing."""

import json
import threading
import time
import uuid
from contextlib import suppress

from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect


class Visitor:
    """`widgets` has the state of each widget, and `redraws` counts the changes of the picture."""

    def __init__(self, address):
        path = f"/jupyter/api/kernels/{uuid.uuid4()}/channels?session_id=s"
        self.socket = connect(
            address.replace("http", "ws") + path, max_size=None, proxy=None, open_timeout=90
        )
        self.socket = self.socket.__enter__()
        self.widgets, self.redraws, self.replies = {}, 0, []
        threading.Thread(target=self._listen, daemon=True).start()
        self.send("comm_open", comm_id="c", target_name="solara.control", data={})
        start = {"method": "run", "args": {"path": "/", "themes": {"light": {}, "dark": {}}}}
        self.send("comm_msg", comm_id="c", data=start)
        self.wait(lambda: "finished" in self.replies)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.socket.close()

    def _listen(self):
        with suppress(ConnectionClosed):
            for text in self.socket:
                message = json.loads(text)
                kind, content = message["header"]["msg_type"], message["content"]
                data = content.get("data", {})
                if kind == "comm_close":
                    self.widgets.pop(content["comm_id"], None)
                elif "state" in data and data.get("method") != "echo_update":
                    self.widgets.setdefault(content["comm_id"], {}).update(data["state"])
                    self.redraws += "html" in data["state"]
                elif kind != "status":
                    self.replies.append(data.get("method", kind))

    def send(self, kind, **content):
        header = {"msg_type": kind, "msg_id": "1", "session": "s"}
        message = {"header": header, "content": content, "channel": "shell", "metadata": {}}
        self.socket.send(json.dumps(message | {"buffers": []}))

    def tell(self, widget, **content):
        self.send("comm_msg", comm_id=widget, data={"method": "custom", "content": content})

    def find(self, name, value=""):
        """The first widget that has this trait, with this in it."""
        states = list(self.widgets.items())
        return next((key for key, s in states if name in s and value in str(s[name])), None)

    def press(self, label):
        self.tell(self.find("children", f"'{label}'"), event="click", data={})

    @property
    def step(self):
        words = self.widgets[self.find("class_", "clock")]["children"][0]
        return int(words.split()[1].replace(",", ""))

    def wait(self, condition, seconds=60):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.02)

    def sync(self):
        """Wait until the server has dealt with all that was sent."""
        self.replies.clear()
        self.send("kernel_info_request")
        self.wait(lambda: "kernel_info_reply" in self.replies)
