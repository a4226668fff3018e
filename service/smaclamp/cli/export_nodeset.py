"""`smaclamp export nodeset`"""

import sys

from smaclamp.cli._app import export
from smaclamp.cli._options import Output
from smaclamp.errors import UsageError, UserError


@export.command()
def nodeset(output: Output = None) -> None:
    """Write the OPC UA types as NodeSet2 XML. Load it after the official DI and Machinery nodesets."""
    from smaclamp.opcua.model.nodeset import nodeset_xml

    if output is None:
        sys.stdout.buffer.write(nodeset_xml())
        return
    if output.suffix.lower() == ".toml":
        raise UsageError(f"{output} is named like a configuration. Give a name that ends in .xml.")
    try:
        output.write_bytes(nodeset_xml())
    except OSError as error:
        raise UserError(f"{output} cannot be written: {error.strerror}. Choose another place.") from None
