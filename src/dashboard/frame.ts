import type { Board } from "./data/board.js";
import { el, link, setAttribute, setChildren, setText } from "./dom.js";
import { fixed } from "./format.js";
import { healthOf } from "./health.js";
import { badge } from "./parts/badges.js";
import type { Route } from "./routes.js";
import { currentTheme, switchTheme } from "./theme.js";
import { isLocal, switchZone, wallTime } from "./time.js";

/** The header and banner around every page. */
export class Frame {
  readonly main: HTMLElement = el("main", { tabindex: "-1" });
  private readonly alertCount: HTMLElement = el("span", "count");
  private readonly simulated: HTMLElement = el("span", "pill warn", "Simulated data");
  private readonly status: HTMLElement = el("span", { class: "connection", role: "status" });
  private readonly clock: HTMLElement = el("button", {
    type: "button",
    class: "clock",
    title: "Switch between UTC and local time",
  });
  private readonly banner: HTMLElement = el("div", { class: "banner", role: "alert" });
  private readonly themeButton: HTMLElement = el("button", { type: "button", class: "theme" });
  private readonly tabs: Readonly<Record<"overview" | "portfolios" | "alerts", HTMLElement>> = {
    overview: link("#/", "Overview"),
    portfolios: link("#/portfolios", "Portfolios"),
    alerts: el("a", { href: "#/alerts" }, "Alerts", this.alertCount),
  };

  constructor(private readonly board: Board) {
    const brand = el(
      "a",
      { class: "brand", href: "#/" },
      el("img", { src: "favicon.svg", alt: "" }),
      el("span", "", "Tailwatch"),
    );
    const pages = el("nav", { "aria-label": "Pages" }, ...Object.values(this.tabs));
    const state = el("div", "masthead-state", this.simulated, this.status, this.clock, this.themeButton);
    this.simulated.hidden = true;
    this.clock.addEventListener("click", switchZone);
    this.themeButton.addEventListener("click", switchTheme);
    document.body.replaceChildren(el("header", "masthead", brand, pages, state), this.banner, this.main);
  }

  render(route: Route, title: string): void {
    const { board } = this;
    const { tone, label, warning } = healthOf(board);
    const firing = board.alerts.firing().length;
    const current = route.page === "asset" ? "overview" : route.page;
    for (const [page, tab] of Object.entries(this.tabs))
      setAttribute(tab, "aria-current", page === current ? "page" : null);
    setText(this.alertCount, firing > 0 ? fixed(firing, 0) : "");
    setChildren(this.status, badge(tone, label));
    setChildren(this.banner, ...(warning ? [el("p", tone, badge(tone, warning))] : []));
    const time = new Date(wallTime(board.now())).toISOString().slice(11, 19);
    setChildren(this.clock, el("span", "from-tablet", `${time} `), isLocal() ? "local" : "UTC");
    setAttribute(
      this.themeButton,
      "aria-label",
      `Switch to the ${currentTheme() === "dark" ? "light" : "dark"} theme`,
    );
    this.simulated.hidden = !board.service?.simulated;
    this.main.classList.toggle("outdated", tone === "bad");
    // A tab in the background shows nothing but its title.
    const prefix = warning ? `${label} · ` : firing > 0 ? `(${firing}) ` : "";
    const tabTitle = `${prefix}${title} · Tailwatch`;
    if (document.title !== tabTitle) document.title = tabTitle;
  }
}
