import protobuf from "protobufjs";
import { decimalOf, instantOf, integerOf, type PayloadReader, type SchemaText } from "./schema.js";

type Fields = Record<string, unknown>;

/** Files that a registry knows by itself, and so does not list as references. Only their field numbers matter. */
const BUILT_IN = [
  "package confluent.type; message Decimal { bytes value = 1; uint32 precision = 2; int32 scale = 3; }",
  "package google.type; message Decimal { string value = 1; }",
  "package google.type; message Money { string currency_code = 1; int64 units = 2; int32 nanos = 3; }",
  "package google.type; message Date { int32 year = 1; int32 month = 2; int32 day = 3; }",
  "package google.type; message TimeOfDay { int32 hours = 1; int32 minutes = 2; int32 seconds = 3; int32 nanos = 4; }",
];
const WELL_KNOWN = ["any", "duration", "empty", "field_mask", "struct", "timestamp", "wrappers"];

const wholeOf = (value: unknown): bigint => BigInt(String(value));

/** Messages that stand for one value. */
const SCALARS: Readonly<Record<string, (message: Fields) => unknown>> = {
  ".google.protobuf.Timestamp": ({ seconds, nanos }) =>
    instantOf(wholeOf(seconds) * 1_000_000_000n + wholeOf(nanos)),
  ".confluent.type.Decimal": ({ value, scale }) => decimalOf(value as Uint8Array, scale as number),
  ".google.type.Decimal": ({ value }) => value,
  ".google.type.Money": ({ units, nanos }) =>
    Number(`${wholeOf(units) * 1_000_000_000n + wholeOf(nanos)}e-9`),
};
const WRAPPER = /^\.google\.protobuf\.(Double|Float|U?Int32|U?Int64|Bool|String)Value$/;

/** The last schema is the records' own. Those before it are its imports. */
export function compileProtobuf(schemas: readonly SchemaText[]): PayloadReader {
  const root = new protobuf.Root();
  const options = { keepCase: true };
  // Its messages are numbered in the order of the file, which the root, shared with the imports, does not show.
  const { package: namespace, root: alone } = protobuf.parse(schemas.at(-1)!.text, options);
  const messages = messagesOf(namespace ? (alone.lookup(namespace) as protobuf.Namespace) : alone);
  for (const name of WELL_KNOWN) root.addJSON(protobuf.common.get(`google/protobuf/${name}.proto`)!.nested!);
  for (const { name, text } of schemas)
    if (!name.startsWith("google/protobuf/")) protobuf.parse(text, root, options);
  for (const text of BUILT_IN) {
    const [, inside, name] = /^package (\S+); message (\S+)/.exec(text)!;
    if (!root.lookup(`.${inside}.${name}`)) protobuf.parse(`syntax = "proto3"; ${text}`, root, options);
  }
  const types = new Map<string, protobuf.Type>();
  return (payload) => {
    const reader = protobuf.Reader.create(payload);
    const path = readMessageIndexes(reader);
    let type = types.get(String(path));
    if (type === undefined) {
      type = root.lookupType(findMessage(messages, path).fullName);
      types.set(String(path), type);
    }
    return plainMessage(type, type.decode(reader) as unknown as Fields);
  };
}

/** Which message of the file the record is. A count of zero is short for the first. */
function readMessageIndexes(reader: protobuf.Reader): number[] {
  const path: number[] = [];
  for (let left = reader.sint32(); left > 0; left--) path.push(reader.sint32());
  return path.length > 0 ? path : [0];
}

function messagesOf(parent: protobuf.NamespaceBase): protobuf.Type[] {
  return parent.nestedArray.filter((each) => each instanceof protobuf.Type);
}

function findMessage(messages: readonly protobuf.Type[], [index, ...rest]: readonly number[]): protobuf.Type {
  const message = messages[index!];
  if (message === undefined) throw new Error(`it has no message at index ${index}`);
  return rest.length === 0 ? message : findMessage(messagesOf(message), rest);
}

/**
 * Protobuf does not write a field that has its default. A number or text that was left out counts as missing,
 * and an enum or a boolean as its default, so that `where` can test it.
 */
function plainMessage(type: protobuf.Type, message: Fields): unknown {
  const scalar = SCALARS[type.fullName];
  if (scalar) return scalar(message);
  if (WRAPPER.test(type.fullName)) return plainValue(type.fields.value!, message.value);
  const entries = type.fieldsArray.flatMap((field): [string, unknown][] => {
    const value = message[field.name];
    const plain = (each: unknown): unknown => plainValue(field, each);
    if (field.repeated) return [[field.name, (value as unknown[]).map(plain)]];
    if (field.map)
      return [
        [
          field.name,
          Object.fromEntries(Object.entries(value as Fields).map(([key, each]) => [key, plain(each)])),
        ],
      ];
    const hasDefault =
      !field.partOf && (field.type === "bool" || field.resolvedType instanceof protobuf.Enum);
    return hasDefault || Object.hasOwn(message, field.name) ? [[field.name, plain(value)]] : [];
  });
  return Object.fromEntries(entries);
}

function plainValue({ resolvedType, type }: protobuf.Field, value: unknown): unknown {
  if (resolvedType instanceof protobuf.Type) return plainMessage(resolvedType, value as Fields);
  if (resolvedType instanceof protobuf.Enum) return resolvedType.valuesById[value as number] ?? value;
  if (type === "bytes") return Buffer.from(value as Uint8Array).toString("base64");
  return type.endsWith("64") ? integerOf(wholeOf(value)) : value;
}
