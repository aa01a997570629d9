"""A stand-in for a schema registry, on loopback, and the wire format of its serialisers."""

import json
from http.server import BaseHTTPRequestHandler, HTTPServer
from io import BytesIO
from threading import Thread
from typing import Any, Self

from fastavro import parse_schema, schemaless_writer


def framed(number: int, payload: bytes) -> bytes:
    return b"\0" + number.to_bytes(4) + payload


def avro(value: Any, *schemas: Any) -> bytes:
    """One datum, by the last of the schemas."""
    stream, named = BytesIO(), {}
    schemaless_writer(stream, [parse_schema(schema, named) for schema in schemas][-1], value)
    return stream.getvalue()


class LocalRegistry:
    """Gives `answers` by path. While `failure` is a status, it gives that in their place."""

    def __init__(self) -> None:
        self.answers: dict[str, Any] = {}
        self.failure: int | None = None
        self.logins: list[str | None] = []
        registry = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self) -> None:
                registry.logins.append(self.headers["Authorization"])
                answer = registry.answers.get(self.path.partition("?")[0])
                self.send_response(registry.failure or (200 if answer else 404))
                self.end_headers()
                if not registry.failure:
                    self.wfile.write(json.dumps(answer or {"error_code": 40403}).encode())

            def log_message(self, *_: object) -> None:
                pass

        self._server = HTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}"

    def register(self, schema: Any, **fields: Any) -> int:
        number = len(self.answers) + 1
        self.answers[f"/schemas/ids/{number}"] = {"schema": json.dumps(schema), **fields}
        return number

    def __enter__(self) -> Self:
        Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._server.shutdown()
        self._server.server_close()
