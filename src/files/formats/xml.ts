import { SaxesParser } from "saxes";
import { InputError } from "../../input-error.js";
import { failToRead } from "./bytes.js";
import type { ArchivedFile } from "./zip.js";

/** The parser holds a tag or a text whole, and every tag that is open. A workbook's are short and shallow. */
const MAX_TOKEN_BYTES = 4 * 1024 * 1024;
const MAX_DEPTH = 100;

/** Tags come without their namespace prefix. */
export interface XmlHandler {
  open(tag: string, attributes: Readonly<Record<string, string>>): void;
  /** `text` is what stood between the tag before and this one. */
  close?(tag: string, text: string): void;
}

/** Pauses after each chunk, so that the caller can pass on what its handler has gathered. */
export async function* streamXml(file: ArchivedFile, handler: XmlHandler): AsyncIterable<void> {
  const parser = new SaxesParser({ position: false });
  const decoder = new TextDecoder();
  let [text, depth, bytesSinceTag] = ["", 0, 0];
  const addText = (more: string): void => {
    text += more;
  };
  parser.on("opentag", ({ name, attributes }) => {
    if (++depth > MAX_DEPTH) throw new Error("its tags are nested too deep");
    text = "";
    bytesSinceTag = 0;
    handler.open(localName(name), attributes as Record<string, string>);
  });
  parser.on("text", addText);
  parser.on("cdata", addText);
  parser.on("closetag", ({ name }) => {
    depth--;
    handler.close?.(localName(name), text);
    text = "";
  });
  try {
    for await (const chunk of file.bytes()) {
      bytesSinceTag += chunk.length;
      if (bytesSinceTag > MAX_TOKEN_BYTES) throw new InputError("a cell is larger than the limit of 4 MiB");
      parser.write(decoder.decode(chunk, { stream: true }));
      yield;
    }
    parser.close();
  } catch (error) {
    failToRead(error, "workbook");
  }
}

export async function readXml(file: ArchivedFile | undefined, handler: XmlHandler): Promise<void> {
  if (file) for await (const _ of streamXml(file, handler));
}

function localName(name: string): string {
  return name.slice(name.indexOf(":") + 1);
}
