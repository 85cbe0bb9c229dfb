import { Board } from "./data/board.js";
import { Frame } from "./frame.js";
import { parseRoute, type Route } from "./routes.js";
import { followTheme } from "./theme.js";
import { AlertsView } from "./views/alerts.js";
import { AssetView } from "./views/asset.js";
import { PortfoliosView } from "./views/books/portfolios.js";
import { OverviewView } from "./views/overview.js";
import { SignInView } from "./views/sign-in.js";
import type { View } from "./views/view.js";

/** However fast events come, the page is drawn no more often than this. */
const REDRAW_MS = 200;
/** And it rests this many times as long as a drawing took, which keeps a slow machine responsive. */
const REST_RATIO = 10;
/** Ages and staleness move with the clock alone. */
const TICK_MS = 1000;

class App {
  private readonly board: Board = new Board(
    (event) => this.view?.take?.(event),
    () => this.schedule(),
  );
  private readonly frame: Frame = new Frame(this.board);
  private view: View | null = null;
  private shown: string = "";
  private restUntil: number = 0;
  private isScheduled: boolean = false;

  start(): void {
    addEventListener("hashchange", () => {
      this.render();
      this.frame.main.scrollTop = 0;
      this.frame.main.focus({ preventScroll: true });
    });
    for (const type of ["resize", "themechange"]) addEventListener(type, () => this.schedule());
    document.addEventListener("visibilitychange", () => this.schedule());
    addEventListener("keydown", jumpToSearch);
    // The reader's own choices show at once.
    addEventListener("click", ({ target }) => target instanceof HTMLButtonElement && this.render());
    setInterval(() => this.schedule(), TICK_MS);
    this.board.connect();
  }

  private schedule(): void {
    if (this.isScheduled) return;
    this.isScheduled = true;
    const draw = (): void => {
      this.isScheduled = false;
      this.render();
    };
    setTimeout(draw, this.restUntil - performance.now());
  }

  private render(): void {
    const startedAt = performance.now();
    const route = parseRoute(location.hash);
    const { link } = this.board;
    // Each refusal of a token gets a fresh form, however quickly it follows the last.
    const wanted = link.state === "locked" ? `sign-in ${this.board.attempts}` : JSON.stringify(route);
    if (this.view === null || wanted !== this.shown) {
      this.view?.destroy?.();
      this.view = link.state === "locked" ? new SignInView(this.board) : viewOf(route, this.board);
      this.shown = wanted;
      this.frame.main.replaceChildren(this.view.element);
    }
    this.frame.render(route, this.view.title);
    if (!document.hidden) this.view.render();
    const now = performance.now();
    this.restUntil = now + Math.max(REDRAW_MS, Math.min(REST_RATIO * (now - startedAt), TICK_MS));
  }
}

function viewOf(route: Route, board: Board): View {
  switch (route.page) {
    case "overview":
      return new OverviewView(board);
    case "asset":
      return new AssetView(board, route.name);
    case "portfolios":
      return new PortfoliosView(board, route.name);
    case "alerts":
      return new AlertsView(board);
  }
}

function jumpToSearch(event: KeyboardEvent): void {
  const search = document.querySelector<HTMLInputElement>("input[type=search]");
  if (event.key !== "/" || search === null || event.target instanceof HTMLInputElement) return;
  event.preventDefault();
  search.select();
  search.focus();
}

followTheme();
addEventListener("DOMContentLoaded", () => new App().start());
