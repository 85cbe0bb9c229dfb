import { SourceMap } from "node:module";
import { transformSync } from "esbuild";
import { parseAst } from "vitest/node";

const SWAPS = {
  "<": "<=",
  "<=": "<",
  ">": ">=",
  ">=": ">",
  "===": "!==",
  "!==": "===",
  "+": "-",
  "-": "+",
  "*": "/",
  "/": "*",
  "%": "*",
  "&&": "||",
  "||": "&&",
};

export const AS_JAVASCRIPT = {
  target: "es2023",
  tsconfigRaw: { compilerOptions: { verbatimModuleSyntax: true } },
};

/** A file as JavaScript, with every mutation that can be made to it. */
export function sitesIn(file, source) {
  const { code, map } = transformSync(source, { ...AS_JAVASCRIPT, loader: "ts", sourcemap: true });
  const lines = new SourceMap(JSON.parse(map));
  const textOf = ({ start, end }) => code.slice(start, end);
  const sites = [];
  /** `wrap(id)` gives the text that puts the mutation behind its switch. */
  const add = (node, becomes, wrap) => {
    const before = code.slice(0, node.start).split("\n");
    const line = lines.findEntry(before.length - 1, before.at(-1).length).originalLine + 1;
    sites.push({ file, line, start: node.start, end: node.end, was: textOf(node), becomes, wrap });
  };
  const replace = (node, value) =>
    add(node, String(value), (id) => ({ before: `replaced(${id}, ${value}, (`, after: "))" }));
  const branch = (node, becomes) =>
    add(node, becomes, (id) => ({ before: `(isMutated(${id}) ? (${becomes}) : (`, after: "))" }));
  const visit = (node) => {
    const { type, operator, left, right, value } = node;
    if (operator in SWAPS && left) {
      const becomes = `(${textOf(left)}) ${SWAPS[operator]} (${textOf(right)})`;
      if (/[<>]/.test(operator)) {
        const at = code.indexOf(operator, left.end);
        const between = [at, at + operator.length, ","];
        add(node, becomes, (id) => ({ before: `compared(${id}, "${operator}", `, between, after: ")" }));
      } else branch(node, becomes);
    } else if (type === "IfStatement" || type === "ConditionalExpression") {
      replace(node.test, true);
      replace(node.test, false);
    } else if (type === "UnaryExpression" && (operator === "!" || operator === "-")) {
      branch(node, textOf(node.argument));
    } else if (type === "Literal" && typeof value === "boolean") replace(node, !value);
    else if (type === "Literal" && typeof value === "number") {
      replace(node, value === 0 || value === 1 ? 1 - value : 2 * value);
    } else if (type === "ExpressionStatement" && node.expression.callee?.type !== "Super") {
      add(node, "dropped", (id) => ({ before: `{ if (!isMutated(${id})) `, after: " }" }));
    }
    // `void 0` is how the compiler spells `undefined`.
    if (operator === "void" && node.argument.type === "Literal") return;
    for (const [key, children] of Object.entries(node)) {
      if (key === "key" && !node.computed) continue;
      for (const child of [children].flat()) if (child?.type) visit(child);
    }
  };
  visit(parseAst(code));
  return { code, sites };
}

/** The code with each mutation behind a switch, so that one build serves them all. */
export function withSwitches(code, mutations) {
  const outermostFirst = mutations.toSorted((a, b) => a.start - b.start || b.end - a.end || a.id - b.id);
  const edits = [];
  for (const { id, start, end, wrap } of outermostFirst) {
    const { before, between, after } = wrap(id);
    edits.push([start, start, before], ...(between ? [between] : []));
    edits.unshift([end, end, after]);
  }
  return edits
    .sort(([a], [b]) => a - b)
    .reduceRight((text, [from, to, added]) => text.slice(0, from) + added + text.slice(to), code);
}

export function describeMutation({ file, line, was, becomes }) {
  const short = (text) => text.replace(/\s+/g, " ").slice(0, 90);
  return `${file}:${line}  ${short(was)}  ->  ${short(becomes)}`;
}
