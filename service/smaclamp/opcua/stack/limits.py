"""What one server takes on. The Server object shows these same figures."""

CHANNELS = 200
SESSIONS = 100
SUBSCRIPTIONS = 500
SUBSCRIPTIONS_PER_SESSION = 300
MONITORED_ITEMS = 50_000
QUEUE_SIZE = 1000
CONTINUATION_POINTS = 100
SELECT_CLAUSES = 256
WHERE_ELEMENTS = 64

NODES_PER_REQUEST = 10_000
METHODS_PER_CALL = 512
NODES_PER_HISTORY_READ = 32
VALUES_PER_HISTORY_READ = 1000
REFERENCES_PER_BROWSE = 1000
REFERENCES_PER_RESPONSE = 50_000
TEXT_LENGTH = 1000
FIELDS_PER_OPERATION = 8192
"""One operation of a request is decoded in one piece. The largest event filter fits."""

CHUNK_BYTES = 65_535
MESSAGE_BYTES = 2 << 20
MESSAGE_BYTES_BEFORE_LOGIN = 16_384
UNSENT_BYTES = 16 << 20

PUBLISH_REQUESTS = 20
"""Kept waiting for each session, besides one for each of its subscriptions."""
NOTIFICATIONS_PER_PUBLISH = 250
NOTIFICATIONS_WAITING = 50_000
"""For each session. Past this, every queue that is not empty counts as full."""
MESSAGES_FOR_REPUBLISH = 20
SHORTEST_PUBLISHING_INTERVAL_MS = 5.0

SESSION_TIMEOUT_S = (5.0, 3600.0)
LOGIN_TIME_S = 30.0
"""How long a connection may stay without a session, or a session without a login."""
RECONNECT_TIME_S = 10.0
"""How long a session outlives its connection."""
DETACHED_SESSIONS = 20
