/**
 * Formulas as graphs. A model is written once in these terms; `derivatives.ts` differentiates it and
 * `compile.ts` turns it into straight-line code. Equal subexpressions are one node.
 */

export type Operand = Expression | number;

/** A function of one variable that formulas may call. Define each one once, at module level. */
export interface SmoothFunction {
  value(x: number): number;
  /** The derivative at `x`, where the function itself equals `result`. */
  slope(x: Expression, result: Expression): Expression;
}

/** The same for two variables. */
export interface SmoothPairFunction {
  value(x: number, y: number): number;
  slopes(x: Expression, y: Expression, result: Expression): [Expression, Expression];
}

type Callee = SmoothFunction | SmoothPairFunction;

/** `/` is the reciprocal of its one operand. */
type Operation = "constant" | "variable" | "+" | "-" | "*" | "/" | "negate" | "call" | "choose";

let nodeCount = 0;

export class Expression {
  /** Larger than the id of every operand, so sorting by id is an order of evaluation. */
  readonly id: number = nodeCount++;
  /** The variables that it depends on. */
  readonly sources: readonly Expression[];
  /** Whether it takes more than arithmetic to compute. */
  readonly hasCall: boolean;
  /** The nodes whose newest operand this is. Kept here so that they are collected with the graph. */
  private users: Map<string, Expression[]> | undefined;

  constructor(
    readonly operation: Operation,
    readonly operands: readonly Expression[] = [],
    /** NaN unless the node is a constant. */
    readonly value: number = Number.NaN,
    readonly callee?: Callee,
  ) {
    this.sources = operation === "variable" ? [this] : operands.reduce(withSourcesOf, []);
    this.hasCall = callee !== undefined || operands.some((operand) => operand.hasCall);
  }

  get isConstant(): boolean {
    return this.operation === "constant";
  }

  dependsOnlyOn(variables: ReadonlySet<Expression>): boolean {
    return this.sources.every((source) => variables.has(source));
  }

  plus(operand: Operand): Expression {
    const other = lift(operand);
    if (this.isConstant && other.isConstant) return lift(this.value + other.value);
    if (this.value === 0) return other;
    if (other.value === 0) return this;
    if (other.operation === "negate") return this.minus(other.operands[0]!);
    if (this.operation === "negate") return other.minus(this.operands[0]!);
    return Expression.shared("+", inOrder(this, other));
  }

  minus(operand: Operand): Expression {
    const other = lift(operand);
    if (this.isConstant && other.isConstant) return lift(this.value - other.value);
    if (this === other) return lift(0);
    if (this.value === 0) return other.negate();
    if (other.value === 0) return this;
    if (other.operation === "negate") return this.plus(other.operands[0]!);
    return Expression.shared("-", [this, other]);
  }

  times(operand: Operand): Expression {
    const [first, second] = inOrder(this, lift(operand));
    if (second.isConstant) return lift(first.value * second.value);
    if (first.value === 0) return first;
    if (first.value === 1) return second;
    if (first.value === -1) return second.negate();
    if (first.operation === "negate") return first.operands[0]!.times(second).negate();
    if (second.operation === "negate") return first.times(second.operands[0]!).negate();
    return Expression.shared("*", [first, second]);
  }

  /** By way of the reciprocal, which derivatives and other quotients then share: dividing is slow. */
  over(operand: Operand): Expression {
    return this.times(lift(operand).reciprocal());
  }

  reciprocal(): Expression {
    if (this.isConstant) return lift(1 / this.value);
    return this.operation === "/" ? this.operands[0]! : Expression.shared("/", [this]);
  }

  negate(): Expression {
    if (this.isConstant) return lift(-this.value);
    return this.operation === "negate" ? this.operands[0]! : Expression.shared("negate", [this]);
  }

  square(): Expression {
    return this.times(this);
  }

  through(callee: SmoothFunction): Expression {
    if (this.isConstant) return lift(callee.value(this.value));
    return Expression.shared("call", [this], callee);
  }

  throughPair(callee: SmoothPairFunction, second: Expression): Expression {
    if (this.isConstant && second.isConstant) return lift(callee.value(this.value, second.value));
    return Expression.shared("call", [this, second], callee);
  }

  exp(): Expression {
    return this.through(EXP);
  }

  log(): Expression {
    return this.through(LOG);
  }

  log1p(): Expression {
    return this.through(LOG1P);
  }

  sqrt(): Expression {
    return this.through(SQRT);
  }

  tanh(): Expression {
    return this.through(TANH);
  }

  abs(): Expression {
    return this.ifAtMost(0, this.negate(), this);
  }

  atLeast(floor: Operand): Expression {
    return lift(floor).ifAtMost(this, this, floor);
  }

  atMost(ceiling: Operand): Expression {
    return this.ifAtMost(ceiling, this, ceiling);
  }

  /** `|this|^exponent`, with finite derivatives at zero. */
  absPower(exponent: Operand): Expression {
    const power = lift(exponent);
    return power.value === 2 ? this.square() : this.abs().atLeast(1e-60).log().times(power).exp();
  }

  /**
   * `this <= bound ? then : otherwise`. Both branches are always computed, and one that is not finite
   * spoils the derivatives even when it is not chosen: clamp its argument with `atLeast` or `atMost`.
   */
  ifAtMost(bound: Operand, then: Operand, otherwise: Operand): Expression {
    const [limit, low, high] = [lift(bound), lift(then), lift(otherwise)];
    if (this.isConstant && limit.isConstant) return this.value <= limit.value ? low : high;
    if (low === high || low.value === high.value) return low;
    return Expression.shared("choose", [this, limit, low, high]);
  }

  /** The same operation on other operands. */
  withOperands(operands: readonly Expression[]): Expression {
    const [first, second, then, otherwise] = operands as [Expression, Expression, Expression, Expression];
    switch (this.operation) {
      case "+":
        return first.plus(second);
      case "-":
        return first.minus(second);
      case "*":
        return first.times(second);
      case "/":
        return first.reciprocal();
      case "negate":
        return first.negate();
      case "choose":
        return first.ifAtMost(second, then, otherwise);
      default:
        if (!this.callee) return this;
        return "slope" in this.callee ? first.through(this.callee) : first.throughPair(this.callee, second);
    }
  }

  private static shared(operation: Operation, operands: Expression[], callee?: Callee): Expression {
    const owner = operands.reduce((newest, operand) => inOrder(newest, operand)[1]);
    const key = operation + operands.map((node) => (node.isConstant ? node.value : `#${node.id}`)).join();
    owner.users ??= new Map();
    const alike = owner.users.get(key) ?? [];
    const known = alike.find((node) => node.callee === callee);
    if (known) return known;
    const node = new Expression(operation, operands, Number.NaN, callee);
    owner.users.set(key, [...alike, node]);
    return node;
  }
}

export function lift(operand: Operand): Expression {
  return typeof operand === "number" ? new Expression("constant", [], operand) : operand;
}

export function variable(): Expression {
  return new Expression("variable");
}

export function sum(terms: readonly Operand[]): Expression {
  return terms.reduce<Expression>((total, term) => total.plus(term), lift(0));
}

/** `coefficients[0] + coefficients[1]·x + …` by Horner's rule. */
export function polynomial(x: Expression, coefficients: readonly Operand[]): Expression {
  return coefficients.reduceRight<Expression>((total, next) => total.times(x).plus(next), lift(0));
}

/** Every node that `roots` need, operands first, not looking behind those for which `isLeaf` holds. */
export function nodesOf(
  roots: readonly Expression[],
  isLeaf: (node: Expression) => boolean = () => false,
): Expression[] {
  const found = new Set(roots);
  for (const node of found) if (!isLeaf(node)) for (const operand of node.operands) found.add(operand);
  return [...found].sort((first, second) => first.id - second.id);
}

function withSourcesOf(known: readonly Expression[], { sources }: Expression): readonly Expression[] {
  if (known.length === 0 || known === sources) return sources;
  const more = sources.filter((source) => !known.includes(source));
  return more.length === 0 ? known : [...known, ...more];
}

/** Constants first, then by age. */
function inOrder(first: Expression, second: Expression): [Expression, Expression] {
  const swap = second.isConstant || (!first.isConstant && second.id < first.id);
  return swap ? [second, first] : [first, second];
}

/** The library's is slow, and most arguments are small. There Lambert's continued fraction is exact to rounding. */
function tanh(x: number): number {
  const square = x * x;
  if (!(square < 0.04)) return Math.tanh(x);
  return (x * (10395 + square * (1260 + square * 21))) / (10395 + square * (4725 + square * (210 + square)));
}

const EXP: SmoothFunction = { value: Math.exp, slope: (_, result) => result };
const LOG: SmoothFunction = { value: Math.log, slope: (x) => x.reciprocal() };
const LOG1P: SmoothFunction = { value: Math.log1p, slope: (x) => x.plus(1).reciprocal() };
const SQRT: SmoothFunction = { value: Math.sqrt, slope: (_, result) => result.reciprocal().times(0.5) };
const TANH: SmoothFunction = { value: tanh, slope: (_, result) => lift(1).minus(result.square()) };
