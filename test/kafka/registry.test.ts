import { describe, expect, it, onTestFinished } from "vitest";
import { tickDecode } from "../../src/kafka/input/decode.js";
import { compileAvro } from "../../src/kafka/registry/avro.js";
import { compileProtobuf } from "../../src/kafka/registry/protobuf.js";
import { decimalOf, instantOf } from "../../src/kafka/registry/schema.js";
import { SchemaRegistry } from "../../src/kafka/registry/schema-registry.js";
import { createTickDecoder, feedSettingsSchema } from "../../src/market/feeds.js";
import { eventually } from "../support/service.js";
import { FRAMED, framedMessages, NESTED_FIELDS } from "./support/framed-ticks.js";
import { REGISTRY_USER, startRegistry } from "./support/http-servers.js";

async function open(answers = FRAMED.registry, user = REGISTRY_USER) {
  const server = await startRegistry(answers);
  const ending = new AbortController();
  onTestFinished(() => ending.abort());
  const settings = { url: server.url, ...user };
  return { server, registry: new SchemaRegistry({ settings, signal: ending.signal, onTrouble() {} }) };
}

async function decodeAll(messages, registry, fields = undefined) {
  const decode = tickDecode(createTickDecoder(feedSettingsSchema.parse({ fields })), registry);
  const inputs = [];
  for (const { value } of messages) {
    const record = { data: value, valueStart: 0, valueEnd: value.length, bytes: () => value };
    for (let pause = decode(record, inputs); pause; pause = decode(record, inputs)) await pause;
  }
  return inputs;
}

describe("ticks in Schema Registry's framing", () => {
  it.each(Object.keys(FRAMED.records))(
    "%s from Confluent's serialiser equals the plain ticks",
    async (name) => {
      const { registry, server } = await open();
      const fields = name.startsWith("nested") ? NESTED_FIELDS : undefined;
      expect(await decodeAll(framedMessages(name), registry, fields)).toEqual(FRAMED.plain);
      expect(server.requests).toHaveLength(fields ? 2 : 1);
    },
  );

  it.each(["avro", "nested avro", "protobuf", "nested protobuf"])(
    "%s that is cut short is rejected",
    async (name) => {
      const cut = { value: framedMessages(name)[0].value.subarray(0, -2) };
      expect(await decodeAll([cut], (await open()).registry)).toMatchObject([
        { reason: "malformed", message: cut.value.toString("base64") },
      ]);
    },
  );

  it("without a registry the rejection names the setting", async () => {
    const [refusal] = await decodeAll(framedMessages("avro").slice(0, 1), undefined);
    expect(refusal.detail).toContain("kafka.schemaRegistry.url is not set");
  });

  it("a schema that does not compile rejects its ticks", async () => {
    const { registry } = await open({ "/schemas/ids/1": { schema: '{"type":"nothing"}' } });
    const [refusal] = await decodeAll([{ value: Buffer.from([0, 0, 0, 0, 1, 0]) }], registry);
    expect(refusal.detail).toMatch(/schema 1: .*nothing/);
  });

  it.each([401, 404])("a %i that does not say that the schema is unknown only pauses", async (status) => {
    const { registry, server } = await open();
    server.down = status;
    const decoding = decodeAll(framedMessages("avro"), registry);
    await eventually(() => server.requests.length > 2 && registry.trouble?.includes(String(status)));
    server.down = undefined;
    expect(await decoding).toEqual(FRAMED.plain);
  });
});

describe("values", () => {
  it("decimals are signed, and times keep their nanoseconds before 1970 too", () => {
    expect([decimalOf([0x30, 0x39], 2), decimalOf([0xcf, 0xc7], 2), decimalOf([7], -3)]).toEqual([
      123.45, -123.45, 7000,
    ]);
    expect([instantOf(1n), instantOf(-1n)]).toEqual([
      "1970-01-01T00:00:00.000000001Z",
      "1969-12-31T23:59:59.999999999Z",
    ]);
  });

  // The bytes follow the examples of the Avro specification: 2 is the length or number 1, and 4 is 2.
  it("Avro's arrays, maps and recursive records come out as JSON's would", () => {
    const fields = [
      { name: "days", type: { type: "array", items: { type: "int", logicalType: "date" } } },
      { name: "by", type: { type: "map", values: ["null", "long"] } },
      { name: "next", type: ["Node", "null"], default: null },
    ];
    const read = compileAvro([{ name: "", text: JSON.stringify({ type: "record", name: "Node", fields }) }]);
    expect(read(Buffer.from([2, 4, 0, 2, 2, 0x61, 2, 3, 0, 0, 0, 0, 2]))).toEqual({
      days: ["1970-01-03T00:00:00.000000000Z"],
      by: { a: -2 },
      next: { days: [], by: {}, next: null },
    });
  });

  it("Protobuf's decimals need no reference, and a number that was left out is missing", () => {
    const text = `syntax = "proto3"; import "confluent/meta.proto"; import "confluent/type/decimal.proto";
      message T { confluent.type.Decimal px = 1 [(confluent.field_meta) = { params: [{ key: "scale", value: "2" }] }];
        double bid = 2; bool test = 3; repeated sint32 sizes = 4; }`;
    const bytes = [0, 0x0a, 6, 0x0a, 2, 0x30, 0x39, 0x18, 2, 0x22, 2, 1, 2];
    expect(compileProtobuf([{ name: "", text }])(Buffer.from(bytes))).toEqual({
      px: 123.45,
      test: false,
      sizes: [-1, 1],
    });
  });
});
