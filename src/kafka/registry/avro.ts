import avro from "avsc";
import { decimalOf, instantOf, integerOf, type PayloadReader, type SchemaText } from "./schema.js";

const NANOSECONDS_IN = {
  date: 86_400_000_000_000n,
  "timestamp-millis": 1_000_000n,
  "timestamp-micros": 1000n,
  "timestamp-nanos": 1n,
};

/** avsc's own refuses what a double cannot hold, such as a time in nanoseconds or a trade's id. */
const exactLong = avro.types.LongType.__with({
  fromBuffer: (bytes: Buffer) => integerOf(bytes.readBigInt64LE()),
  toBuffer(value: number | string) {
    const bytes = Buffer.alloc(8);
    bytes.writeBigInt64LE(BigInt(value));
    return bytes;
  },
  fromJSON: (value: number) => value,
  toJSON: Number,
  isValid: (value: unknown) => typeof value === "number" || typeof value === "string",
  compare: (a: number | string, b: number | string) => Math.sign(Number(a) - Number(b)),
});

type Convert = (value: unknown) => unknown;

interface Definition {
  readonly type?: unknown;
  readonly name?: string;
  readonly namespace?: string;
  readonly logicalType?: string;
  readonly scale?: number;
  readonly fields?: readonly { readonly name: string; readonly type: unknown }[];
  readonly items?: unknown;
  readonly values?: unknown;
}

const unchanged: Convert = (value) => value;

/** The last schema is the records' own. Those before it define the names that it uses. */
export function compileAvro(schemas: readonly SchemaText[]): PayloadReader {
  const options = { registry: { long: exactLong }, wrapUnions: true, omitRecordMethods: true };
  const named = new Map<avro.Type, Convert>();
  const readers = schemas.map(({ text }): PayloadReader => {
    // A default is only for reading under another schema, and avsc refuses some that Java takes.
    const definition: unknown = JSON.parse(text, function (this: Definition, key, value) {
      return key === "default" && "name" in this ? undefined : value;
    });
    const type = avro.Type.forSchema(definition as avro.Schema, options);
    const convert = converterOf(definition, type, named);
    return (payload) => convert(type.fromBuffer(payload));
  });
  return readers.at(-1)!;
}

/** Makes avsc's values look like JSON's: unions unwrapped, decimals as numbers, and times as ISO text. */
function converterOf(definition: unknown, type: avro.Type, named: Map<avro.Type, Convert>): Convert {
  if (typeof definition === "string") return type.name ? (value) => named.get(type)!(value) : unchanged;
  if (Array.isArray(definition)) {
    const { types } = type as avro.types.WrappedUnionType;
    const branches = types.map((each, i) => ({
      name: each.branchName!,
      convert: converterOf(definition[i], each, named),
    }));
    return (value) => {
      if (value === null) return null;
      const { name, convert } = branches.find((branch) => Object.hasOwn(value as object, branch.name))!;
      return convert((value as Record<string, unknown>)[name]);
    };
  }
  const convert = compoundConverterOf(definition as Definition, type, named);
  if ((definition as Definition).name !== undefined) named.set(type, convert);
  return convert;
}

function compoundConverterOf(
  definition: Definition,
  type: avro.Type,
  named: Map<avro.Type, Convert>,
): Convert {
  const { logicalType = "", scale = 0 } = definition;
  if (logicalType === "decimal") return (value) => decimalOf(value as Buffer, scale);
  if (Object.hasOwn(NANOSECONDS_IN, logicalType)) {
    const unit = NANOSECONDS_IN[logicalType as keyof typeof NANOSECONDS_IN];
    return (value) => instantOf(BigInt(value as number | string) * unit);
  }
  if (type instanceof avro.types.RecordType && definition.fields) {
    const fields = definition.fields.map(({ name, type: inner }) => ({
      name,
      convert: converterOf(inner, type.field(name).type, named),
    }));
    return (value) =>
      Object.fromEntries(
        fields.map(({ name, convert }) => [name, convert((value as Record<string, unknown>)[name])]),
      );
  }
  if (type instanceof avro.types.ArrayType) {
    const convert = converterOf(definition.items, type.itemsType, named);
    return (value) => (value as unknown[]).map(convert);
  }
  if (type instanceof avro.types.MapType) {
    const convert = converterOf(definition.values, type.valuesType as avro.Type, named);
    return (value) =>
      Object.fromEntries(Object.entries(value as object).map(([key, each]) => [key, convert(each)]));
  }
  return unchanged;
}
