// Records the replay afresh: npm run record:replay
import { writeFileSync } from "node:fs";
import { RECORDING, replayAsText } from "./recorded-replay.js";

writeFileSync(RECORDING, await replayAsText());
