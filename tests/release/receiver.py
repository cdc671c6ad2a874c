"""A webhook's receiver, which can be made to fail."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer


class Receiver:
    def __init__(self):
        self.records, self.is_down = [], False
        receiver = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body, is_down = (
                    self.rfile.read(int(self.headers["Content-Length"])),
                    receiver.is_down,
                )
                if not is_down:
                    receiver.records.append(json.loads(body))
                self.send_response(503 if is_down else 204)
                self.end_headers()

            def log_message(self, *_):
                pass

        self._server = HTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}/"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.05,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()

    def ids(self, type):
        return [record["id"] for record in self.records if record["type"] == type]
