/** Symbolic differentiation of expression graphs. The results are expressions, so it nests. */
import { type Expression, lift, nodesOf, sum, variable } from "./expression.js";

export function substitute(root: Expression, replacements: ReadonlyMap<Expression, Expression>): Expression {
  const rebuilt = new Map(replacements);
  for (const node of nodesOf([root])) {
    if (rebuilt.has(node) || !node.operands.some((operand) => rebuilt.has(operand))) continue;
    rebuilt.set(node, node.withOperands(node.operands.map((operand) => rebuilt.get(operand) ?? operand)));
  }
  return rebuilt.get(root) ?? root;
}

/** Forward mode: the derivative of each root by one variable. */
function derivatives(roots: readonly Expression[], by: Expression): Expression[] {
  const slopes = new Map([[by, lift(1)]]);
  const slopeAt = (node: Expression): Expression => slopes.get(node) ?? lift(0);
  for (const node of nodesOf(roots, (part) => !part.sources.includes(by))) {
    if (!node.operands.some((operand) => slopes.has(operand))) continue;
    if (node.operation === "choose") {
      const [test, bound, then, otherwise] = node.operands;
      slopes.set(node, test!.ifAtMost(bound!, slopeAt(then!), slopeAt(otherwise!)));
    } else {
      slopes.set(node, sum(partials(node).map((partial, i) => partial.times(slopeAt(node.operands[i]!)))));
    }
  }
  return roots.map(slopeAt);
}

export function derivative(root: Expression, by: Expression): Expression {
  return derivatives([root], by)[0]!;
}

/** The derivative of a formula, as a formula. */
export function slopeOf(formula: (x: Expression) => Expression): (x: Expression) => Expression {
  return (x) => {
    const standIn = variable();
    return substitute(derivative(formula(standIn), standIn), new Map([[standIn, x]]));
  };
}

/**
 * Reverse mode: the gradient of `Σ weight·output`, with the weights held constant.
 *
 * The sweep stops at nodes that depend on `parameters` alone or on a single variable, and takes their
 * derivatives in forward mode. Those derivatives are then of the same kind, so `compile.ts` can work
 * them out ahead of the loop or read them from a table.
 */
export function gradient(
  terms: readonly { readonly output: Expression; readonly weight: Expression }[],
  by: readonly Expression[],
  parameters: ReadonlySet<Expression>,
): Expression[] {
  const outputs = terms.map((term) => term.output);
  const stopsAt = (node: Expression): boolean => node.sources.length <= 1 || node.dependsOnlyOn(parameters);
  const adjoints = new Map<Expression, Expression>();
  const add = (node: Expression, amount: Expression): void => {
    if (!node.isConstant) adjoints.set(node, adjoints.get(node)?.plus(amount) ?? amount);
  };

  for (const { output, weight } of terms) add(output, weight);
  for (const node of nodesOf(outputs, stopsAt).reverse()) {
    const adjoint = adjoints.get(node);
    if (!adjoint || stopsAt(node)) continue;
    if (node.operation === "choose") {
      const [test, bound, then, otherwise] = node.operands;
      add(then!, test!.ifAtMost(bound!, adjoint, 0));
      add(otherwise!, test!.ifAtMost(bound!, 0, adjoint));
    } else {
      for (const [i, partial] of partials(node).entries()) add(node.operands[i]!, partial.times(adjoint));
    }
  }

  const stops = [...adjoints.keys()].filter(stopsAt);
  return by.map((source) => {
    const reached = stops.filter((stop) => stop.sources.includes(source));
    return sum(derivatives(reached, source).map((slope, i) => slope.times(adjoints.get(reached[i]!)!)));
  });
}

/** The derivative of a node by each of its operands. */
function partials(node: Expression): Expression[] {
  const [first, second] = node.operands as [Expression, Expression];
  switch (node.operation) {
    case "+":
      return [lift(1), lift(1)];
    case "-":
      return [lift(1), lift(-1)];
    case "*":
      return [second, first];
    case "/":
      return [node.square().negate()];
    case "negate":
      return [lift(-1)];
    default: {
      const callee = node.callee!;
      return "slope" in callee ? [callee.slope(first, node)] : callee.slopes(first, second, node);
    }
  }
}
