"""A Convoy client in the standard library alone.

    python3 client_example.py KEY VALUE http://127.0.0.1:7400 http://127.0.0.1:7401
"""

import http.client
import json
import os
import sys
import time
import urllib.error
import urllib.parse
import urllib.request
import uuid


class Refused(Exception):
    """The request changed nothing."""


class Unknown(Exception):
    """The write may have been applied. Repeat it under the same idempotency key."""


class Convoy:
    def __init__(self, nodes, token=None, attempts=8):
        self.nodes, self.attempts = nodes, attempts
        self.headers = {"Authorization": f"Bearer {token}"} if token else {}
        self.opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def put(self, key, value, idempotency_key=None):
        """Sets key to the bytes of value, once, and returns the entry's index."""
        headers = {"Idempotency-Key": idempotency_key or str(uuid.uuid4())}
        return json.loads(self._call("PUT", key, value, headers))["index"]

    def get(self, key):
        """Returns the bytes of key's value, or None."""
        return self._call("GET", key, None, {})

    def _call(self, method, key, body, headers):
        unknown = False  # a later refusal says nothing of an earlier attempt
        for attempt in range(self.attempts):
            time.sleep(min(0.1 * attempt, 1))
            node = self.nodes[attempt % len(self.nodes)]
            url = f"{node}/v1/kv/{urllib.parse.quote(key, safe='')}?timeout=5s"
            request = urllib.request.Request(url, body, {**self.headers, **headers}, method=method)
            try:
                with self.opener.open(request, timeout=8) as answer:
                    return answer.read()
            except urllib.error.HTTPError as error:
                if error.code == 404 and method == "GET":
                    return None
                cause = f"{error.code} {error.read().decode(errors='replace').strip()}"
                unknown |= error.code >= 500 and error.code != 503
                if error.code < 500:
                    break
            except (OSError, http.client.HTTPException) as error:
                cause, unknown = repr(error), True
        if unknown and method == "PUT":
            raise Unknown(cause, headers["Idempotency-Key"])
        raise Refused(cause)


if __name__ == "__main__":
    if len(sys.argv) < 4:
        sys.exit(__doc__)
    key, value, *nodes = sys.argv[1:]
    convoy = Convoy(nodes, os.environ.get("CONVOY_TOKEN"))
    index = convoy.put(key, value.encode())
    print(json.dumps({"index": index, "value": convoy.get(key).decode()}))
