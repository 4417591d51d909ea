"""Asking a bearing server that a test has started, as a mapping tool would."""

from contextlib import closing
from http.client import HTTPConnection

from support import PATIENCE


def fetch(port, path):
    with closing(HTTPConnection("127.0.0.1", port, timeout=PATIENCE)) as client:
        client.request("GET", path)
        answer = client.getresponse()
        assert answer.status == 200
        return answer.read().decode()
