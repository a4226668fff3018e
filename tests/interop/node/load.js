// Loads a nodeset into node-opcua's server, after the official ones, and makes a clamp from it.
// Usage: node load.js NODESET FOLDER
import ua from "node-opcua";

const [file, folder] = process.argv.slice(2);
const { standard, di, ia, machinery } = ua.nodesets;
const store = (name) => new ua.OPCUACertificateManager({ rootFolder: `${folder}/${name}` });
const server = new ua.OPCUAServer({
  nodeset_filename: [standard, di, ia, machinery, file],
  host: "127.0.0.1",
  port: 0,
  serverCertificateManager: store("server"),
  userCertificateManager: store("users"),
});
await server.initialize();

const space = server.engine.addressSpace;
const ours = space.getNamespace("urn:smaclamp:cell");
const kind = ours.findObjectType("SmaColletType");
const clamp = kind.instantiate({ browseName: "chuck", organizedBy: space.rootFolder.objects });
const seen = {
  supertypes: [kind.subtypeOfObj, kind.subtypeOfObj.subtypeOfObj].map((type) => type.browseName.name),
  members: clamp.getAggregates().map((member) => member.browseName.name),
  unit: clamp.getChildByName("Temperature").engineeringUnits.readValue().value.value.displayName.text,
  arguments: clamp.getMethodByName("UnclampFor").getInputArguments().map((each) => [each.name, each.dataType.value]),
  states: ours.findDataType("SmaClampState").enumStrings.readValue().value.value.map((text) => text.text),
};
process.stdout.write(`\n${JSON.stringify(seen)}\n`, () => process.exit());
