const LANGUAGES = ["de", "fr", "es", "it", "pt", "nl", "pl", "sv", "da", "nb", "tr", "ru"];
const FILLERS = "t at of st nd rd th de um le er r г 年 月 日 년 월 일".split(" ");

/** A month's number, or 0 for a weekday or a word that says nothing. */
type Words = Map<string, number>;

let english: Words | undefined;
let foreign: Words | undefined;

/** A month's number from 1; 0 for a word that a date can do without; undefined for any other. */
export function monthOf(word: string): number | undefined {
  const key = fold(word);
  english ??= collect(["en-US", "en-GB"], new Map(FILLERS.map((filler) => [fold(filler), 0])));
  if (english.has(key)) return english.get(key);
  foreign ??= collect(LANGUAGES, new Map([["mrz", 3]]));
  return foreign.get(key);
}

function collect(languages: readonly string[], words: Words): Words {
  const add = (language: string, options: Intl.DateTimeFormatOptions, part: "month" | "weekday"): void => {
    const format = new Intl.DateTimeFormat(language, { ...options, timeZone: "UTC" });
    // The first days of the twelve months fall on all seven weekdays.
    for (let month = 1; month <= 12; month++) {
      const name = format.formatToParts(Date.UTC(2001, month - 1)).find(({ type }) => type === part)!.value;
      const key = fold(name);
      if (!words.has(key)) words.set(key, part === "month" ? month : 0);
    }
  };
  for (const width of ["long", "short"] as const) {
    for (const language of languages) {
      add(language, { month: width }, "month");
      add(language, { month: width, day: "numeric" }, "month");
    }
  }
  for (const width of ["long", "short"] as const) {
    for (const language of languages) add(language, { weekday: width }, "weekday");
  }
  return words;
}

function fold(word: string): string {
  return word.toLowerCase().normalize("NFKD").replace(/\P{L}/gu, "");
}
