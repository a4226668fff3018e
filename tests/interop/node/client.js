// node-opcua as a cell controller, on an encrypted channel. Prints what it saw as one line of JSON.
// Usage: node client.js URL SIMULATOR_URL SERVER_CERTIFICATE FOLDER USER PASSWORD
import { readFileSync } from "node:fs";
import { setTimeout as pause } from "node:timers/promises";
import ua from "node-opcua";

const [url, simulator, serverCertificate, folder, userName, password] = process.argv.slice(2);
const { AttributeIds, BrowseDirection, DataType, TimestampsToReturn } = ua;
const vise = "ns=2;s=Clamps.vise";

const certificates = new ua.OPCUACertificateManager({ rootFolder: folder, automaticallyAcceptUnknownCertificate: false });
await certificates.initialize();
await certificates.trustCertificate(readFileSync(serverCertificate));

async function connect(policy) {
  const client = ua.OPCUAClient.create({
    applicationName: "interop",
    clientCertificateManager: certificates,
    securityMode: ua.MessageSecurityMode.SignAndEncrypt,
    securityPolicy: ua.SecurityPolicy[policy],
    connectionStrategy: { maxRetry: 0 },
    transportTimeout: 60_000,
  });
  await client.connect(url);
  return [client, await client.createSession({ type: ua.UserTokenType.UserName, userName, password })];
}

async function until(condition) {
  for (const deadline = Date.now() + 60_000; Date.now() < deadline; await pause(20)) {
    const found = await condition();
    if (found) return found;
  }
  throw new Error(`gave up waiting for ${condition}`);
}

const truth = async () => (await fetch(`${simulator}/clamps/vise`)).json();

async function explore(session) {
  const browse = async (nodeId, referenceTypeId, browseDirection = BrowseDirection.Forward) =>
    (await session.browse({ nodeId, referenceTypeId, browseDirection, includeSubtypes: true, resultMask: 63 })).references;
  const namespaces = await session.readNamespaceArray();
  const [di, machinery] = ["DI", "Machinery"].map((name) => namespaces.indexOf(`http://opcfoundation.org/UA/${name}/`));
  const [machine] = await browse(`ns=${machinery};i=1001`, "Organizes");
  const components = (await browse(machine.nodeId, "HasAddIn")).find(
    (addIn) => addIn.typeDefinition.toString() === `ns=${machinery};i=1006`,
  );
  const clamps = {};
  for (const component of await browse(components.nodeId, "HasComponent")) {
    const [supertype] = await browse(component.typeDefinition, "HasSubtype", BrowseDirection.Inverse);
    const path = await session.translateBrowsePath(ua.makeBrowsePath(component.nodeId, `/${di}:Identification.${di}:SerialNumber`));
    const serial = await session.read({ nodeId: path.targets[0].targetId, attributeId: AttributeIds.Value });
    clamps[component.browseName.name] = [component.typeDefinition.value, supertype.browseName.name, serial.value.value];
  }
  await session.extractNamespaceDataType();
  return clamps;
}

async function work(session) {
  const started = new Date();
  const seen = { clamps: await explore(session), states: [] };
  const read = async (name) => (await session.read({ nodeId: `${vise}.${name}`, attributeId: AttributeIds.Value })).value.value;
  const call = async (name, ...inputArguments) =>
    (await session.call({ objectId: vise, methodId: `${vise}.${name}`, inputArguments })).statusCode.name;
  await until(() => read("ReadyToRelease"));

  const subscription = await session.createSubscription2({ requestedPublishingInterval: 20, publishingEnabled: true, requestedLifetimeCount: 6000 });
  const state = await subscription.monitor({ nodeId: `${vise}.State`, attributeId: AttributeIds.Value }, { queueSize: 20 }, TimestampsToReturn.Both);
  state.on("changed", (change) => seen.states.push(change.value.value));
  const alarms = await ua.installAlarmMonitoring(session);

  seen.calls = [await call("UnclampFor", { dataType: DataType.Double, value: NaN }), await call("Unclamp")];
  await until(() => read("Open"));
  seen.open = await truth();
  seen.calls.push(await call("Clamp"));
  await until(async () => (await read("Clamped")) && seen.states.at(-1) === 1);
  seen.clamped = await truth();

  seen.history = await until(async () => {
    const names = ["State", "Temperature", "ClampForce"];
    const results = await session.readHistoryValue(names.map((name) => ({ nodeId: `${vise}.${name}` })), started, new Date());
    const columns = results.map((result) => result.historyData.dataValues.map((each) => each.value.value));
    return columns[0].includes(4) && columns[0].at(-1) === 1 && columns;
  });
  const filter = ua.constructEventFilter(["Message"]);
  const past = await session.historyRead(
    new ua.HistoryReadRequest({
      historyReadDetails: new ua.ReadEventDetails({ startTime: started, endTime: new Date(), filter }),
      timestampsToReturn: TimestampsToReturn.Source,
      nodesToRead: [{ nodeId: vise }],
    }),
  );
  seen.events = past.results[0].historyData.events.map((event) => event.eventFields[0].value.text);

  await fetch(`${simulator}/clamps/vise/faults/sensor_open`, { method: "PUT" });
  const alarm = await until(() => alarms.alarms().find((each) => each.eventType.value === "SmaFaultAlarmType"));
  seen.alarm = { message: alarm.fields.message.value.text, acknowledged_before: alarm.fields.ackedState.id.value };
  seen.alarm.status = (await alarm.acknowledge(session, "seen")).name;
  await until(() => alarm.fields.ackedState.id.value);
  await ua.uninstallAlarmMonitoring(session);
  const refreshed = await ua.installAlarmMonitoring(session);
  const again = await until(() => refreshed.alarms().find((each) => each.conditionId.toString() === alarm.conditionId.toString()));
  seen.alarm.comment_after_refresh = again.fields.comment.value.text;
  return seen;
}

let seen;
try {
  for (const policy of ["Basic256Sha256", "Aes128_Sha256_RsaOaep", "Aes256_Sha256_RsaPss"]) {
    const [client, session] = await connect(policy);
    if (policy === "Aes256_Sha256_RsaPss") seen = await work(session);
    await session.close();
    await client.disconnect();
  }
} catch (error) {
  seen = { error: error.stack };
}
process.stdout.write(`\n${JSON.stringify(seen)}\n`, () => process.exit());
