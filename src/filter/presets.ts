import { z } from "zod";
import { FAMILIES } from "../distributions/registry.js";
import { InputError, messageOf } from "../input-error.js";
import { validate } from "../validate.js";
import { DEFAULT_PRESET } from "./default-preset.js";
import { FAMILY_PRESETS } from "./family-presets.js";
import { modelOf } from "./model.js";
import {
  type ModelSpec,
  type ModelSpecInput,
  modelSpecSchema,
  specOverridesSchema,
} from "./specification.js";

const STUDENT = { peakedness: 2, skew: 0.5 };
const MOVING = { dynamics: "qar" } as const;
const HARVEY_LANGE_SCALE = { scaling: "none", leverage: "centred" } as const;

const PRESETS: ReadonlyMap<string, ModelSpecInput> = new Map(
  Object.entries<ModelSpecInput>({
    default: DEFAULT_PRESET,
    "beta-t-egarch": { shapes: { ...STUDENT, tail: "estimated" } },
    "two-component-t": { scale: { components: 2 }, shapes: { ...STUDENT, tail: "estimated" } },
    "dynamic-tail-t": { scale: { components: 2 }, shapes: { ...STUDENT, tail: MOVING } },
    "dynamic-tail-leverage-t": {
      scale: { components: 2, leverage: "centred" },
      shapes: { ...STUDENT, tail: MOVING },
    },
    "dynamic-left-tail-t": { scale: { components: 2 }, shapes: { ...STUDENT, leftTail: MOVING } },
    "dynamic-right-tail-t": {
      scale: { components: 2, leverage: "centred" },
      shapes: { ...STUDENT, rightTail: MOVING },
    },
    "gen-t": { scale: HARVEY_LANGE_SCALE, shapes: { tail: "estimated", peakedness: "estimated", skew: 0.5 } },
    "asymmetric-gen-t": { scale: HARVEY_LANGE_SCALE, shapes: { peakedness: "estimated", skew: 0.5 } },
    ...FAMILY_PRESETS,
  }),
);

export const PRESET_NAMES: readonly string[] = [...PRESETS.keys()];

const presetNameSchema = z.enum(PRESET_NAMES, `expected one of ${PRESET_NAMES.join(", ")}`);
const choiceSchema = z.union([
  z.string().meta({ enum: [...PRESET_NAMES] }),
  specOverridesSchema.extend({ preset: presetNameSchema.optional() }),
]);

/** A preset's name, a specification, or a preset with some of its keys replaced. */
export const modelChoiceSchema = choiceSchema.superRefine((choice, context) => {
  try {
    resolveModel(choice);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    context.addIssue({ code: "custom", message: messageOf(error).replace(/^model: /, "") });
  }
});

export type ModelChoice = z.output<typeof choiceSchema>;

const resolvedPresets = new Map<string, ModelSpec>();

export function resolveModel(choice: ModelChoice): ModelSpec {
  if (typeof choice === "string") return presetSpec(choice);
  const { preset, ...overrides } = choice;
  return validate(
    modelSpecSchema,
    preset === undefined ? overrides : amend(presetSpec(preset), overrides),
    "model",
  );
}

function presetSpec(name: string): ModelSpec {
  const preset = PRESETS.get(name);
  if (!preset) throw new InputError(`"${name}" is not a preset: expected one of ${PRESET_NAMES.join(", ")}`);
  const spec = resolvedPresets.get(name) ?? modelSpecSchema.parse({ ...preset, name });
  resolvedPresets.set(name, spec);
  return spec;
}

/** `location`, `scale`, `shapes`, `bounds` and `priors` are merged key by key. The others are replaced. */
function amend(base: ModelSpec, overrides: z.output<typeof specOverridesSchema>): ModelSpecInput {
  const amended = validate(
    modelSpecSchema,
    {
      ...base,
      name: `${base.name} (amended)`,
      ...overrides,
      location: { ...base.location, ...overrides.location },
      scale: { ...base.scale, ...overrides.scale },
      shapes: mergeShapes(base, overrides),
      bounds: {},
      priors: {},
    },
    "model",
  );
  const { names } = modelOf(amended);
  const applicable = <Value>(guards: Record<string, Value>): Record<string, Value> =>
    Object.fromEntries(Object.entries(guards).filter(([name]) => names.has(name)));
  return {
    ...amended,
    bounds: { ...applicable(base.bounds), ...overrides.bounds },
    priors: { ...applicable(base.priors), ...overrides.priors },
  };
}

/** Naming a group replaces its members. Naming one member leaves the others as the group had them. */
function mergeShapes(
  base: ModelSpec,
  { family, shapes = {} }: z.output<typeof specOverridesSchema>,
): ModelSpec["shapes"] {
  if (family !== undefined && family !== base.family) return shapes;
  const merged = new Map(Object.entries(base.shapes));
  const members = FAMILIES.get(base.family)!.shapes;
  for (const { name, group } of members) {
    if (group === undefined) continue;
    const inherited = base.shapes[group];
    const isSplit = members.some((member) => member.group === group && member.name in shapes);
    if (group in shapes) merged.delete(name);
    else if (isSplit && inherited !== undefined) merged.set(name, inherited).delete(group);
  }
  return { ...Object.fromEntries(merged), ...shapes };
}
