import type { ModelSpecInput } from "./specification.js";

export const FAMILY_PRESETS: Record<string, ModelSpecInput> = {};
