import io
import json

import structlog

from smaclamp import logs


def test_logs_are_json_off_a_terminal_and_a_broken_stream_stops_nothing(monkeypatch):
    stream = io.StringIO()
    monkeypatch.setattr("sys.stderr", stream)
    logs.configure()
    structlog.get_logger().info("state", clamp='a "b"\n')
    assert json.loads(stream.getvalue())["clamp"] == 'a "b"\n'
    stream.close()
    structlog.get_logger().error("nobody reads this")
