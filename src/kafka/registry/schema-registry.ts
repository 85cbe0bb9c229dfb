import { setTimeout as sleep } from "node:timers/promises";
import { z } from "zod";
import { messageOf } from "../../input-error.js";
import { MINUTE, SECOND } from "../../market/duration.js";
import { requestJson } from "../client/auth/http.js";
import { retryPause } from "../client/network/retry.js";
import type { RegistrySettings } from "../settings.js";
import type { PayloadReader, SchemaText } from "./schema.js";

/** The registry's own codes for a subject, a version and a schema that it does not have. */
const NOT_FOUND: readonly unknown[] = [40401, 40402, 40403];
/** An id that cannot be used is asked about again after this long. */
const FAILURE_MEMORY = MINUTE;
const MOST_FAILURES = 10_000;
/** A replica of the registry may not yet have a schema that was registered a moment ago. */
const SECOND_LOOK = SECOND;

const answerSchema = z.object({
  schemaType: z.string().default("AVRO"),
  schema: z.string(),
  references: z.array(z.object({ name: z.string(), subject: z.string(), version: z.int() })).default([]),
});

type Answer = z.infer<typeof answerSchema>;

interface RegistryOptions {
  readonly settings: RegistrySettings;
  readonly signal: AbortSignal;
  readonly onTrouble: (message: string) => void;
}

/** Fetches each schema once, by the id in front of a record, and compiles it. */
export class SchemaRegistry {
  /** Why the registry cannot be used; null while it can. */
  trouble: string | null = null;
  private readonly readers: Map<number, PayloadReader> = new Map();
  private readonly failures: Map<number, { readonly error: Error; readonly at: number }> = new Map();
  private readonly loading: Map<number, Promise<void>> = new Map();

  constructor(private readonly options: RegistryOptions) {}

  /**
   * An error if the registry has said that it has no such schema, or the schema cannot be used. A promise while
   * there is no answer yet, however long the registry is away.
   */
  readerOf(id: number): PayloadReader | Error | Promise<void> {
    const known = this.readers.get(id);
    if (known) return known;
    const failure = this.failures.get(id);
    if (failure && performance.now() - failure.at < FAILURE_MEMORY) return failure.error;
    if (!this.loading.has(id)) this.loading.set(id, this.load(id));
    return this.loading.get(id)!;
  }

  private async load(id: number): Promise<void> {
    try {
      const answer = await this.get(`schemas/ids/${id}`);
      this.readers.set(id, await this.compile(answer));
    } catch (error) {
      // Left pending, so that no tick is rejected because the service is stopping.
      if (this.options.signal.aborted) return new Promise(() => undefined);
      if (this.failures.size >= MOST_FAILURES) this.failures.clear();
      this.failures.set(id, { error: new Error(messageOf(error)), at: performance.now() });
    }
    this.loading.delete(id);
  }

  private async compile(answer: Answer): Promise<PayloadReader> {
    if (answer.schemaType === "JSON") return (payload) => payload.toString();
    const references = new Map<string, SchemaText>();
    await this.collect(answer, references, new Set());
    const schemas = [...references.values(), { name: "", text: answer.schema }];
    if (answer.schemaType === "AVRO") return (await import("./avro.js")).compileAvro(schemas);
    if (answer.schemaType === "PROTOBUF") return (await import("./protobuf.js")).compileProtobuf(schemas);
    throw new Error(`schemas of type ${answer.schemaType} are not supported`);
  }

  /** Adds the schemas that `answer` refers to, each after those that it refers to itself. */
  private async collect(answer: Answer, into: Map<string, SchemaText>, seen: Set<string>): Promise<void> {
    for (const { name, subject, version } of answer.references) {
      if (seen.has(name)) continue;
      seen.add(name);
      // A version that was deleted since is still what these records were written with.
      const referred = await this.get(
        `subjects/${encodeURIComponent(subject)}/versions/${version}?deleted=true`,
      );
      await this.collect(referred, into, seen);
      into.set(name, { name, text: referred.schema });
    }
  }

  /** Throws only if the registry itself says twice that there is no such schema. */
  private async get(path: string): Promise<Answer> {
    const { settings, signal, onTrouble } = this.options;
    const url = new URL(path, settings.url!.replace(/\/?$/, "/"));
    let denied = false;
    for (let failures = 0; ; failures++) {
      try {
        const { status, body } = await requestJson(url, { credentials: settings, signal });
        const isAbsent = status === 404 && NOT_FOUND.includes(body?.error_code);
        const answer = answerSchema.safeParse(body);
        if (!isAbsent && (status !== 200 || !answer.success))
          throw new Error(`it answered ${status} with no schema`);
        this.trouble = null;
        if (answer.success) return answer.data;
        if (denied) break;
        denied = true;
        await sleep(SECOND_LOOK, undefined, { signal });
      } catch (error) {
        signal.throwIfAborted();
        this.trouble = `the schema registry at ${url.origin} is not available: ${messageOf(error)}`;
        onTrouble(this.trouble);
        await sleep(retryPause(failures), undefined, { signal });
      }
    }
    throw new Error("the registry does not have it");
  }
}
