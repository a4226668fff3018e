"""Who may do what: users, their roles and their certificates. The OPC UA server and the web page share it."""

from smaclamp.access.accounts import Role
from smaclamp.access.users import Users

__all__ = ["Role", "Users"]
