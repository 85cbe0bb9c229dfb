import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { postBrokenTick } from "../release/scenario.js";
import { expectGoesOn, expectOpensWhole, published, readKept } from "../release/stored.js";
import { scratchFolder } from "../support/cli.js";
import { startServe } from "../support/service.js";

it("the store of release 0.1.0 opens whole, opens again, and goes on as the release did", async () => {
  const folder = scratchFolder();
  onTestFinished(folder.remove);
  writeFileSync(join(folder.path, "store.mdb"), readKept("embedded-store.mdb"));
  const open = async () => {
    const service = await startServe({ config: published.config, dataDir: folder.path });
    onTestFinished(service.kill);
    await expectOpensWhole(service);
    return service;
  };

  // The second opening reads whatever a migration wrote during the first.
  expect(await (await open()).stop()).toBe(0);
  const service = await open();
  expect((await postBrokenTick(service)).body.rejected).toMatchObject([{ reason: "duplicate" }]);
  await expectGoesOn(service);
});
