// node-opcua as a bare server, a timer of calls, or a subscriber to every variable of every clamp.
// Usage: node node_opcua.cjs serve|call|subscribe PORT FOLDER
const ua = require("node-opcua");

const [role, port, folder] = process.argv.slice(2);
const certificates = () => new ua.OPCUACertificateManager({ rootFolder: folder, automaticallyAcceptUnknownCertificate: true });
const vise = "ns=2;s=Clamps.vise";

async function serve() {
  const server = new ua.OPCUAServer({
    port: Number(port),
    host: "127.0.0.1",
    hostname: "127.0.0.1",
    securityModes: [ua.MessageSecurityMode.None],
    securityPolicies: [ua.SecurityPolicy.None],
    serverCertificateManager: certificates(),
    userCertificateManager: certificates(),
  });
  await server.initialize();
  const { addressSpace } = server.engine;
  const namespace = addressSpace.registerNamespace("urn:bare");
  const object = namespace.addObject({ organizedBy: addressSpace.rootFolder.objects, browseName: "vise", nodeId: vise });
  const outputArguments = [{ name: "ExpectedSeconds", dataType: ua.DataType.Double }];
  namespace
    .addMethod(object, { browseName: "Clamp", nodeId: `${vise}.Clamp`, outputArguments })
    .bindMethod(async (input, context) => ({
      statusCode: ua.StatusCodes.Good,
      outputArguments: [{ dataType: ua.DataType.Double, value: 0 }],
    }));
  await server.start();
}

async function connect() {
  const client = ua.OPCUAClient.create({ endpointMustExist: false, clientCertificateManager: certificates() });
  await client.connect(`opc.tcp://127.0.0.1:${port}`);
  return [client, await client.createSession()];
}

async function call() {
  const [client, session] = await connect();
  const times = [];
  for (let count = 0; count < 2500; count++) {
    const start = performance.now();
    const { statusCode } = await session.call({ objectId: vise, methodId: `${vise}.Clamp`, inputArguments: [] });
    if (!statusCode.isGood()) throw new Error(statusCode.toString());
    times.push(performance.now() - start);
  }
  console.log(`= ${times.slice(500).sort((a, b) => a - b)[1000]}`);
  await session.close();
  await client.disconnect();
}

async function subscribe() {
  const [, session] = await connect();
  const below = async (nodeId, nodeClassMask) =>
    (await session.browse({ nodeId, referenceTypeId: "HierarchicalReferences", includeSubtypes: true, nodeClassMask, resultMask: 63 })).references;
  const subscription = await session.createSubscription2({ requestedPublishingInterval: 100, publishingEnabled: true });
  let count = 0;
  for (const clamp of await below("ns=2;s=Clamps", ua.NodeClass.Object)) {
    const items = (await below(clamp.nodeId, ua.NodeClass.Variable)).map(({ nodeId }) => ({ nodeId, attributeId: ua.AttributeIds.Value }));
    const group = await subscription.monitorItems(items, { samplingInterval: 0, queueSize: 1 }, ua.TimestampsToReturn.Both);
    count += group.monitoredItems.filter((item) => item.statusCode.isGood()).length;
  }
  console.log(`= ${count}`);
}

({ serve, call, subscribe })[role]();
