import { createRequire } from "node:module";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { Decoder } from "../../src/kafka/client/kafkajs.js";
import { PendingRecords } from "../../src/kafka/client/pending-records.js";
import { readBatches } from "../../src/kafka/client/protocol/batch-reader.js";
import { crc32c } from "../../src/numerics/crc32c.js";

// kafkajs's own codec is the plain version that ours is checked against.
const protocol = (path) => createRequire(import.meta.url)(`kafkajs/src/protocol/recordBatch/${path}`);
const [{ RecordBatch }, Record] = [protocol("v0"), protocol("record/v0")];
const [decodeBatch, plainCrc] = [protocol("v0/decoder"), protocol("crc32C")];

const HEADER = Buffer.from("h");
const PRODUCER = { transactionalId: "t", producerId: "9007199254740993", producerEpoch: 3 };
const seeded = { seed: 1, numRuns: 100 };
const text = fc.string({ unit: "binary", maxLength: 300, size: "max" });
const records = fc.array(
  fc.record({ key: fc.option(text), value: fc.option(text), header: fc.option(text) }),
  {
    minLength: 1,
  },
);

async function plainBatch(firstOffset, messages, fields = {}) {
  const encoded = messages.map((message, offsetDelta) => Record({ offsetDelta, ...message }));
  const lastOffsetDelta = messages.length - 1;
  return (await RecordBatch({ firstOffset, lastOffsetDelta, records: encoded, ...fields })).buffer;
}

const inTransaction = (offset, producerId, value) =>
  plainBatch(offset, [{ value }], { transactional: true, producerId });

async function marker(offset, producerId, kind) {
  const key = Buffer.from([0, 0, 0, kind === "abort" ? 0 : 1]);
  const batch = await plainBatch(offset, [{ key, value: "" }], { transactional: true, producerId });
  batch[22] |= 0x20;
  return batch;
}

async function read(batches, { from = 0, aborted = [], take = (record) => record.text() } = {}) {
  const seen = [];
  const { offset: next } = readBatches(Buffer.concat(await Promise.all(batches)), from, aborted, {
    record: (record) => seen.push(take(record)),
    unreadable: (offset, reason) => seen.push(`${offset}: ${reason}`),
  });
  return { seen, next };
}

describe("record batches", () => {
  it("the checksum has CRC-32C's check value, and equals the bytewise one at any length and alignment", () => {
    expect(crc32c(Buffer.from("123456789"))).toBe(0xe3069283);
    const agrees = (bytes, skip) => crc32c(bytes.subarray(skip)) === plainCrc(bytes.subarray(skip));
    fc.assert(fc.property(fc.uint8Array({ maxLength: 100, size: "max" }), fc.nat(7), agrees), seeded);
  });

  it("what we write, kafkajs reads", async () => {
    const roundTrip = async (given) => {
      const pending = new PendingRecords();
      for (const { header, ...fields } of given) {
        pending.add("t", 0, {
          ...fields,
          header: header === null ? undefined : { name: HEADER, value: Buffer.from(header) },
        });
      }
      const batch = await decodeBatch(new Decoder(pending.partitions[0].batches[0].seal(PRODUCER, 7)));
      expect(batch).toMatchObject({
        producerId: PRODUCER.producerId,
        producerEpoch: 3,
        firstSequence: 7,
        inTransaction: true,
      });
      const asText = (bytes) => bytes?.toString() ?? null;
      const found = batch.records.map(({ key, value, headers }) => ({
        key: asText(key),
        value: asText(value),
        header: asText(headers.h),
      }));
      expect(found).toEqual(given);
    };
    await fc.assert(fc.asyncProperty(records, roundTrip), seeded);
  });

  it("what kafkajs writes, we read", async () => {
    const take = (record) => ({
      key: record.key ?? null,
      value: record.bytes()?.toString() ?? null,
      header: record.header(HEADER)?.toString() ?? null,
    });
    const roundTrip = async (given) => {
      const messages = given.map(({ header, ...fields }) => ({
        ...fields,
        headers: { g: "other", ...(header !== null && { h: header }) },
      }));
      expect(await read([plainBatch(2 ** 40, messages)], { take })).toEqual({
        seen: given,
        next: 2 ** 40 + given.length,
      });
    };
    await fc.assert(fc.asyncProperty(records, roundTrip), seeded);
  });

  it("a full batch is followed by another, and an oversized record gets its own", () => {
    const pending = new PendingRecords();
    for (const size of [500_000, 400_000, 100_000, 2_000_000, 1])
      pending.add("t", 0, { key: null, value: Buffer.alloc(size) });
    expect(pending.partitions[0].batches.map(({ count }) => count)).toEqual([2, 1, 1, 1]);
  });

  it("a batch that is halved, or joined to another, keeps its records and their order", async () => {
    const batchOf = (given) => {
      const pending = new PendingRecords();
      for (const { header, ...fields } of given)
        pending.add("t", 0, {
          ...fields,
          header: header === null ? undefined : { name: HEADER, value: header },
        });
      return pending.partitions[0].batches[0];
    };
    const recordsOf = async (batch) =>
      (await decodeBatch(new Decoder(batch.seal(PRODUCER, 0)))).records.map(({ key, value, headers }) =>
        [key, value, headers.h].map((bytes) => bytes?.toString()),
      );
    const keepsRecords = async (first, second) => {
      const expected = await recordsOf(batchOf([...first, ...second]));
      const joined = batchOf(first);
      expect(joined.absorb(batchOf(second))).toBe(true);
      expect(await recordsOf(joined)).toEqual(expected);
      expect((await Promise.all(joined.halves().map(recordsOf))).flat()).toEqual(expected);
    };
    await fc.assert(fc.asyncProperty(records, records, keepsRecords), seeded);
  });

  it("interleaved aborted transactions are dropped, in whatever order the broker lists them", async () => {
    const batches = [
      inTransaction(0, 1, "aborted last"),
      inTransaction(1, 2, "aborted first"),
      inTransaction(2, 3, "a"),
      marker(3, 2, "abort"),
      inTransaction(4, 2, "b"),
      inTransaction(5, 1, "aborted last"),
      marker(6, 1, "abort"),
      marker(7, 2, "commit"),
      marker(8, 3, "commit"),
    ];
    const aborted = [
      { producerId: 2n, firstOffset: 1 },
      { producerId: 1n, firstOffset: 0 },
    ];
    expect(await read(batches, { aborted })).toEqual({ seen: ["a", "b"], next: 9 });
  });

  it("reading starts inside a batch, passes one emptied by compaction, and stops before a partial one", async () => {
    const batches = [
      plainBatch(0, [{ value: "applied" }, { value: "a" }]),
      plainBatch(10, [], { lastOffsetDelta: 4 }),
      (await plainBatch(15, [{ value: "cut" }])).subarray(0, -1),
    ];
    expect(await read(batches, { from: 1 })).toEqual({ seen: ["a"], next: 15 });
  });

  it("a damaged or undecodable batch is reported, and the next is read", async () => {
    const [flipped, notGzip] = [
      await plainBatch(0, [{ value: "181.52" }]),
      await plainBatch(1, [{ value: "x" }]),
    ];
    flipped[flipped.indexOf("181")] ^= 2;
    notGzip[22] |= 1;
    notGzip.writeUInt32BE(plainCrc(notGzip.subarray(21)), 17);
    expect(await read([flipped, notGzip, plainBatch(2, [{ value: "a" }])])).toEqual({
      seen: ["0: its checksum is wrong", "1: incorrect header check", "a"],
      next: 3,
    });
  });
});
