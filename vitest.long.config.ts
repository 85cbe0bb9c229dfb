import { defineConfig } from "vitest/config";
import usual, { ON_REQUEST } from "./vitest.config.js";

export default defineConfig({
  test: { ...usual.test, include: ON_REQUEST, exclude: [], testTimeout: 600_000 },
});
