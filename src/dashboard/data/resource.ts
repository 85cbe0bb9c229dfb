import { messageOf } from "../../input-error.js";
import { get } from "./api.js";

const RETRY_MS = 5000;

/** The answer of one route, fetched again when what it depends on has changed. */
export class Resource<Body> {
  value: Body | null = null;
  error: string | null = null;
  private fetchedFor: string | null = null;
  private busy: boolean = false;
  private notBefore: number = 0;

  constructor(
    private readonly path: string,
    private readonly onChange: () => void,
    private readonly restMs: number = 0,
  ) {}

  /** Cheap to call on every redraw: `version` names the state that the answer should reflect. */
  refresh(version: string): void {
    if (this.busy || version === this.fetchedFor || Date.now() < this.notBefore) return;
    this.busy = true;
    void this.load(version);
  }

  private async load(version: string): Promise<void> {
    try {
      this.value = await get<Body>(this.path);
      this.error = null;
      this.fetchedFor = version;
      this.notBefore = Date.now() + this.restMs;
    } catch (error) {
      this.error = messageOf(error);
      this.notBefore = Date.now() + RETRY_MS;
    }
    this.busy = false;
    this.onChange();
  }
}
