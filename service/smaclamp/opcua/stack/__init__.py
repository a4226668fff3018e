"""The OPC UA services. Nothing here knows of clamps.

asyncua supplies the types, their encoding, the secure channel with its cryptography, and the standard
nodes. Its own `Server` is not used, because in version 2.1:

- it serves sessions on a channel with security None that it never offered, numbers session tokens in
  sequence, and lets any session delete or take over another's subscription;
- it checks passwords on the event loop, and does every request in one piece, so the scan would wait;
- it keeps a logger for every subscription that ever existed, and about 6 KB for each node;
- it has no BrowseNext, no subtypes in event filters, and no ConditionId.
"""
