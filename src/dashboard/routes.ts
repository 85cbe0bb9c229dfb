export type Route =
  | { readonly page: "overview" | "alerts" }
  | { readonly page: "asset"; readonly name: string }
  | { readonly page: "portfolios"; readonly name: string | null };

export function encodeName(name: string): string {
  return encodeURIComponent(name.toWellFormed());
}

export function assetHref(name: string): string {
  return `#/assets/${encodeName(name)}`;
}

export function portfolioHref(name: string): string {
  return `#/portfolios/${encodeName(name)}`;
}

export function parseRoute(hash: string): Route {
  const [, page, encoded] = /^#\/([a-z]+)(?:\/(.+))?/.exec(hash) ?? [];
  const name = encoded === undefined ? null : decodeName(encoded);
  if (page === "assets" && name !== null) return { page: "asset", name };
  if (page === "portfolios") return { page, name };
  return { page: page === "alerts" ? page : "overview" };
}

function decodeName(encoded: string): string {
  try {
    return decodeURIComponent(encoded);
  } catch {
    // Typed by hand, such as a name with a bare per cent sign.
    return encoded;
  }
}
