/**
 * Turns expression graphs into straight-line JavaScript that allocates nothing.
 *
 * Two rewrites make it as fast as code tuned by hand. What depends on the parameters alone is worked
 * out once, in `prepare`. What depends on one bounded variable alone, such as the gamma functions of a
 * moving tail index, is read from a cubic table that all users of the program share.
 *
 * The generated source holds only numbers and names made here, never text from outside.
 */

import { type Expression, nodesOf } from "./expression.js";
import { type CubicTable, cubicTable, type Range } from "./interpolation.js";

/** A register, or an element of `row` counted from `at`. */
export type Place = { readonly register: number } | { readonly column: number };
export type Binding = readonly [Expression, Place];

/** Reads all its inputs before it writes any output. */
export type Routine = (registers: Float64Array, row?: Float64Array, at?: number) => void;

export interface RoutinePlan {
  /** Any node may be an input, and is then read rather than computed. */
  readonly inputs: readonly Binding[];
  readonly outputs: readonly Binding[];
}

export interface ProgramPlan<Name extends string> {
  /** Profiles and stack traces show each routine as `name_routine`. */
  readonly name?: string;
  readonly parameters: readonly Expression[];
  /** How many registers, from 0, the routines' places use. */
  readonly registers: number;
  /** The variables whose functions may be tabulated, each with the range that it never leaves. */
  readonly ranges: ReadonlyMap<Expression, Range>;
  readonly routines: Readonly<Record<Name, RoutinePlan>>;
}

export interface Program<Name extends string> {
  /** Fresh registers for these parameter values, with the routines' own set to zero. */
  prepare(values: ArrayLike<number>): Float64Array;
  readonly routines: Readonly<Record<Name, Routine>>;
}

export const inRegisters = (nodes: readonly Expression[], first: number): Binding[] =>
  nodes.map((node, i) => [node, { register: first + i }]);

export const inColumns = (nodes: readonly Expression[], first: number): Binding[] =>
  nodes.map((node, i) => [node, { column: first + i }]);

export function compileProgram<Name extends string>(plan: ProgramPlan<Name>): Program<Name> {
  const plans = Object.entries<RoutinePlan>(plan.routines);
  const parameters = new Set(plan.parameters);
  const hoisted = new Set(plans.flatMap(([, routine]) => frontier(routine, parameters)));
  const constants = inRegisters([...hoisted], plan.registers);
  const prefix = plan.name ?? "program";
  const fill = generate(
    `${prefix}_prepare`,
    { inputs: inColumns(plan.parameters, 0), outputs: constants },
    [],
  );
  const withConstants = plans.map(([, { inputs, outputs }]) => ({
    inputs: [...inputs, ...constants],
    outputs,
  }));
  const tables = [...plan.ranges].flatMap(([argument, range]) => tabulate(withConstants, argument, range));
  const routines = plans.map(([name], i) => [name, generate(`${prefix}_${name}`, withConstants[i]!, tables)]);
  return {
    prepare(values: ArrayLike<number>): Float64Array {
      const registers = new Float64Array(plan.registers + constants.length);
      fill(registers, values instanceof Float64Array ? values : Float64Array.from(values), 0);
      return registers;
    },
    routines: Object.fromEntries(routines),
  };
}

/** A plain numeric function, for use outside loops. Profiles and stack traces show it as `name`. */
export function compileFunction(
  inputs: readonly Expression[],
  outputs: readonly Expression[],
  name: string = "formula",
): (...values: number[]) => number[] {
  const routine = generate(name, { inputs: inColumns(inputs, 0), outputs: inRegisters(outputs, 0) }, []);
  const [row, results] = [new Float64Array(inputs.length), new Float64Array(outputs.length)];
  return (...values) => {
    row.set(values);
    routine(results, row, 0);
    const copy: number[] = [];
    for (let i = 0; i < results.length; i++) copy.push(results[i]!);
    return copy;
  };
}

/** The largest subexpressions of a routine that depend on nothing but `sources`. */
function frontier({ inputs, outputs }: RoutinePlan, sources: ReadonlySet<Expression>): Expression[] {
  const roots = outputs.map(([node]) => node);
  const given = new Set(inputs.map(([node]) => node));
  const isInside = (node: Expression): boolean =>
    !node.isConstant && !given.has(node) && node.dependsOnlyOn(sources);
  return nodesOf(roots, (node) => given.has(node) || isInside(node)).filter(isInside);
}

interface Lookup {
  readonly argument: Expression;
  readonly nodes: readonly Expression[];
  readonly table: CubicTable;
}

/** One table for all the routines, or none if there is nothing costly or the fit is not close enough. */
function tabulate(routines: readonly RoutinePlan[], argument: Expression, range: Range): Lookup[] {
  const candidates = new Set(routines.flatMap((routine) => frontier(routine, new Set([argument]))));
  const nodes = [...candidates].filter((node) => node.hasCall);
  const table = nodes.length > 0 && cubicTable(compileFunction([argument], nodes, "table_entries"), range);
  return table ? [{ argument, nodes, table }] : [];
}

function generate(name: string, { inputs, outputs }: RoutinePlan, tabulated: readonly Lookup[]): Routine {
  const imports = new Map<unknown, string>();
  const imported = (value: unknown): string => {
    if (!imports.has(value)) imports.set(value, `imported${imports.size}`);
    return imports.get(value)!;
  };
  const known = new Map(inputs.map(([node, place]) => [node, placeCode(place)]));
  const afterNode = new Map<Expression, string>();
  const roots = outputs.map(([node]) => node);
  for (const lookup of tabulated) {
    if (!roots.some((root) => root.sources.includes(lookup.argument))) continue;
    afterNode.set(lookup.argument, locateCode(lookup));
    const table = imported(lookup.table.coefficients);
    for (const [column, node] of lookup.nodes.entries()) known.set(node, cubicCode(lookup, table, column));
  }

  const lines = nodesOf([...roots, ...afterNode.keys()], (node) => known.has(node))
    .filter((node) => !node.isConstant)
    .map((node) => {
      const code = known.get(node) ?? operationCode(node, imported);
      return `const ${nameOf(node)} = ${code};${afterNode.get(node) ?? ""}`;
    });
  for (const [node, place] of outputs) lines.push(`${placeCode(place)} = ${nameOf(node)};`);
  const identifier = name.replace(/\W/g, "_");
  const source = [
    `"use strict"; return function ${identifier}(registers, row, at) {`,
    ...lines,
    "};",
    `//# sourceURL=tailwatch-generated/${identifier}.js`,
  ].join("\n");
  return new Function(...imports.values(), source)(...imports.keys());
}

function nameOf(node: Expression): string {
  return node.isConstant ? `(${node.value})` : `v${node.id}`;
}

function placeCode(place: Place): string {
  return "register" in place ? `registers[${place.register}]` : `row[at + ${place.column}]`;
}

function operationCode(node: Expression, imported: (value: unknown) => string): string {
  const operands = node.operands.map(nameOf);
  switch (node.operation) {
    case "variable":
      throw new Error("A formula uses a variable that is not among its inputs");
    case "/":
      return `1 / ${operands[0]}`;
    case "negate":
      return `-${operands[0]}`;
    case "call":
      return `${imported(node.callee!.value)}(${operands.join(", ")})`;
    case "choose":
      return `${operands[0]} <= ${operands[1]} ? ${operands[2]} : ${operands[3]}`;
    default:
      return operands.join(` ${node.operation} `);
  }
}

/** Finds the piece of a table, and the fraction of the way through it. */
function locateCode({ argument, nodes, table }: Lookup): string {
  const { id } = argument;
  return `
    const position${id} = (${nameOf(argument)} - (${table.low})) * ${table.piecesPerUnit};
    const piece${id} = Math.max(0, Math.min(position${id} | 0, ${table.pieces - 1}));
    const fraction${id} = position${id} - piece${id};
    const start${id} = piece${id} * ${4 * nodes.length};`;
}

function cubicCode({ argument: { id } }: Lookup, table: string, column: number): string {
  const terms = [0, 1, 2, 3].map((power) => `${table}[start${id} + ${4 * column + power}]`);
  return terms.reduceRight((inner, term) => `${term} + fraction${id} * (${inner})`);
}
