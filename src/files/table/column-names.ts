/** Headers by role, the better first within each. Underscores stand for spaces. */
const VOCABULARY = {
  endTime: "close_time end_time time_close time_period_end",
  time: `time timestamp datetime date_time date trade_date day ts t unix epoch dt open_time period as_of
    datum zeit uhrzeit zeitstempel heure horodatage fecha hora data ora tijd dato tid päivämäärä czas tarih
    saat tanggal ngày дата время 日期 时间 時間 交易日期 日付 日時 時刻 날짜 일자 시간`,
  zone: "time_zone tz zone",
  asset: `symbol ticker sym asset instrument pair product_id ric isin security ts_code code coin symbole
    símbolo simbolo wkn kürzel wertpapier тикер 代码 股票代码 銘柄コード 종목코드 permno instrument_id
    security_id asset_id stock_id stock_code instrument_token secid conid gvkey cusip sedol figi stock name`,
  price: `adj_close adjusted_close close_adj close_adjusted adjusted adj_price adjusted_price close closing close_price closing_price
    close_last last last_price px_last schluss schlusskurs letzter zuletzt clôture fermeture dernier cierre
    último chiusura fechamento slot slotkoers laatste zamknięcie ostatnio stängning senaste slutkurs
    kapanış şimdi terakhir закрытие 收盘 收盘价 收盤 收盤價 終値 종가 price prices trade_price px prc dly_prc mth_prc kurs preis prix cours
    precio prezzo preço koers pris cena fiyat цена 价格 価格 가격 settle settlement mid mid_price nav`,
  bid: "bid bid_price bid_close best_bid geld geldkurs",
  ask: "ask ask_price ask_close best_ask offer ofr brief briefkurs",
  value: "value obs_value rate level wert valeur valor valore",
  return: `log_return log_returns log_ret logret return returns ret dly_ret mth_ret rets r pct_change rendite rendement
    rendimiento retorno rendimento 收益率 change%`,
  quantity: `volume qty quantity amount count trades id seq turnover open_interest ignore unnamed volumen
    umsatz stücke wolumen объём 成交量 出来高 거래량`,
  other: `open high low vol size change chg vwap spread dividend dividends splits interest prev previous
    eröffnung erster hoch tief ouverture ouv haut bas apertura máximo mínimo massimo abertura máxima mínima
    otwarcie najwyższy najniższy открытие откр макс мин 开盘 开盘价 最高 最高价 最低 最低价
    始値 高値 安値 시가 고가 저가`,
} as const;

export type Role = keyof typeof VOCABULARY;

export interface Meaning {
  readonly role: Role;
  /** Lower is better. */
  readonly rank: number;
  /** The header is a known name, as `Close` is. `Mid Cap` only holds one. */
  readonly isExact: boolean;
}

/** A header that only holds a known word ranks below any that is one. */
const PARTIAL = 1000;
/** `bid_size` is no bid, `close_time` no price, and `open_price` not the price that is wanted. */
const PRECEDENCE: readonly Role[] = [
  "time",
  "quantity",
  "other",
  "return",
  "bid",
  "ask",
  "price",
  "asset",
  "value",
];

/** Words that leave a price's header what it was, as in `Adjusted Close Price`. */
const QUALIFIERS: ReadonlySet<string> = new Set(["price", "trade", "daily", "share", "official"]);
/** An adjusted price ranks above any other, however it is spelled. */
const ADJUSTMENT = /^(?:adj|adjusted|splits?|dividends?|and|for|share)$/;
const QUALIFIED_ROLES: readonly Role[] = ["price", "bid", "ask", "return", "other"];

/** Only the first three hold within a longer header: `exchange_code` names no asset. */
const SURE_ASSET_WORDS = 3;

const MEANINGS: ReadonlyMap<string, Meaning> = new Map(
  Object.entries(VOCABULARY).flatMap(([role, names]) =>
    names
      .split(/\s+/)
      .map((name, rank) => [keyOf(name), { role: role as Role, rank, isExact: true }] as const),
  ),
);

/** Folds away case, accents, punctuation and a unit in brackets. */
export function keyOf(header: string): string {
  return wordsOf(header).join("");
}

export function meaningOf(header: string): Meaning | null {
  // pandas tells a repeated header from the first by a suffix.
  const words = wordsOf(header.replace(/(?<=\p{L})\.\d+$/u, ""));
  const exact = MEANINGS.get(words.join(""));
  if (exact) return exact;
  const qualified = MEANINGS.get(words.filter((word) => !QUALIFIERS.has(word)).join(""));
  if (qualified && QUALIFIED_ROLES.includes(qualified.role)) return qualified;
  const plain = MEANINGS.get(words.filter((word) => !ADJUSTMENT.test(word)).join(""));
  const isAdjusted = words.some((word) => word.startsWith("adj"));
  if (isAdjusted && plain?.role === "price") return { ...plain, rank: plain.rank / PARTIAL };
  const pairs = words.slice(1).map((word, index) => words[index] + word);
  const found = [...words.filter((word) => word.length > 1), ...pairs].flatMap(
    (key) => MEANINGS.get(key) ?? [],
  );
  found.sort((a, b) => a.rank - b.rank);
  for (const role of PRECEDENCE) {
    const meaning = found.find(
      (each) => each.role === role && (role !== "asset" || each.rank < SURE_ASSET_WORDS),
    );
    if (!meaning) continue;
    return {
      role: role === "price" && isLogarithm(header) ? "other" : role,
      rank: PARTIAL + meaning.rank,
      isExact: false,
    };
  }
  return null;
}

export function roleOf(header: string): Role | null {
  return meaningOf(header)?.role ?? null;
}

/** As in `Log price` and `ln_close`. */
export function isLogarithm(header: string): boolean {
  const words = wordsOf(header.replace(/[()]/g, " "));
  const isPrice = (word: string): boolean => MEANINGS.get(word.replace(/^(?:log|ln)/, ""))?.role === "price";
  return (
    words.some((word) => /^(?:log|ln)/.test(word) && (word.length <= 3 || isPrice(word))) &&
    words.some(isPrice)
  );
}

/** Whose column it is: `aapl` from `AAPL.Adj.Close`, and nothing from `Close`. */
export function ownerOf(header: string): string {
  if (meaningOf(header)?.isExact) return "";
  return wordsOf(header)
    .filter((word) => word !== "adj" && !QUALIFIERS.has(word) && (word.length === 1 || !MEANINGS.has(word)))
    .join(" ");
}

function wordsOf(header: string): string[] {
  const folded = header
    .slice(0, 200)
    .replace(/^\d[a-z]?\. /, "")
    .replace(/(?<=.)[([](?!adj).*[)\]]/i, "")
    .replace(/(\p{Ll})(\p{Lu})/gu, "$1 $2")
    .toLowerCase()
    .normalize("NFKD")
    .replace(/\p{M}/gu, "");
  return folded.match(/[\p{L}\p{N}]+|%/gu) ?? [];
}
