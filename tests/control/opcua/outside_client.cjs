// Drives a served run with node-opcua, which shares no code with asyncua, and prints what it found.
// Standard input holds {url, password, scratch, start, end}. It talks to that one URL only.
const ua = require("node-opcua-client");
const { OPCUACertificateManager } = require("node-opcua-certificate-manager");

const { url, password, scratch, start, end } = JSON.parse(require("fs").readFileSync(0, "utf8"));
const id = (name) => `ns=2;s=${name}`;
const certificates = new OPCUACertificateManager({
  rootFolder: scratch,
  automaticallyAcceptUnknownCertificate: true,
});

async function inSession(security, user, work) {
  const client = ua.OPCUAClient.create({
    ...security,
    clientCertificateManager: certificates,
    connectionStrategy: { maxRetry: 0 },
  });
  await client.connect(url);
  try {
    const session = await client.createSession(user);
    const found = await work(session);
    await session.close();
    return found;
  } finally {
    await client.disconnect();
  }
}

const read = (session, name) => session.read({ nodeId: id(name), attributeId: ua.AttributeIds.Value });
const sample = (each) => [each.sourceTimestamp, each.value.value, each.statusCode.name];

async function write(session, name, value) {
  const status = await session.write({
    nodeId: id(name),
    attributeId: ua.AttributeIds.Value,
    value: { value: { dataType: ua.DataType.Double, value } },
  });
  return status.name;
}

async function note(session, text) {
  const result = await session.call({
    objectId: id("Run"),
    methodId: id("Run/Note"),
    inputArguments: [{ dataType: ua.DataType.String, value: text }],
  });
  return result.statusCode.name;
}

async function subscribe(session, name, count) {
  const subscription = await session.createSubscription2({
    requestedPublishingInterval: 100,
    publishingEnabled: true,
  });
  const item = await subscription.monitor(
    { nodeId: id(name), attributeId: ua.AttributeIds.Value },
    { samplingInterval: 0, queueSize: 10 },
    ua.TimestampsToReturn.Both,
  );
  const seen = [];
  await new Promise((done) => item.on("changed", (each) => seen.push(sample(each)) >= count && done()));
  await subscription.terminate();
  return seen;
}

async function history(session, name) {
  const pages = [];
  let continuationPoint;
  do {
    const page = await session.readHistoryValue(
      { nodeId: id(name), continuationPoint },
      new Date(start),
      new Date(end),
      { numValuesPerNode: 25, returnBounds: false },
    );
    pages.push(page.historyData.dataValues.map(sample));
    continuationPoint = page.continuationPoint;
  } while (continuationPoint?.length);
  return pages;
}

async function watch(session) {
  const units = (await read(session, "Channels.plc_t_room/EngineeringUnits")).value.value;
  return {
    folders: (await session.browse("ObjectsFolder")).references.map((each) => each.browseName.name),
    reading: sample(await read(session, "Channels.plc_t_room")),
    unit: [units.displayName.text, units.unitId],
    changes: await subscribe(session, "Channels.plc_t_room", 3),
    history: await history(session, "Channels.t_room"),
    write: await write(session, "Parameters.debounce", 30),
    note: await note(session, "From nobody"),
  };
}

async function operate(session) {
  const { inputArguments } = await session.getArgumentDefinition(id("Alarms/Shelve"));
  return {
    write: await write(session, "Parameters.debounce", 20),
    nan: await write(session, "Parameters.debounce", NaN),
    readBack: (await read(session, "Parameters.debounce")).value.value,
    note: await note(session, "From Node, 20 °C"),
    arguments: inputArguments.map((each) => each.name),
  };
}

(async () => {
  const encrypted = {
    securityMode: ua.MessageSecurityMode.SignAndEncrypt,
    securityPolicy: ua.SecurityPolicy.Basic256Sha256,
  };
  const user = { type: ua.UserTokenType.UserName, userName: "node", password };
  const anonymous = await inSession({}, { type: ua.UserTokenType.Anonymous }, watch);
  const operator = await inSession(encrypted, user, operate);
  process.stdout.write(`\n${JSON.stringify({ anonymous, operator })}\n`, () => process.exit(0));
})().catch((error) => {
  console.error(error);
  process.exit(1);
});
