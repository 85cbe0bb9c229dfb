import { z } from "zod";

/** An array's bytes as base64: exact, and a third the size of JSON. */
export function bytesOf<Values extends Uint8Array | Float32Array | Float64Array>(kind: {
  new (buffer: ArrayBuffer): Values;
}): z.ZodCodec<z.ZodString, z.ZodCustom<Values, Values>> {
  return z.codec(z.string(), z.custom<Values>(), {
    decode: (text) => new kind(Uint8Array.from(Buffer.from(text, "base64")).buffer),
    encode: (values) => Buffer.from(values.buffer, values.byteOffset, values.byteLength).toString("base64"),
  });
}
