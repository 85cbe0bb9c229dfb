import { assetCommandRoutes } from "./asset-commands.js";
import { assetHistoryRoute } from "./asset-history.js";
import { assetRoutes } from "./assets.js";
import { historyRoutes } from "./history.js";
import { portfolioRoutes } from "./portfolios.js";
import type { Route } from "./route.js";
import { serviceRoutes } from "./service.js";
import { silenceRoutes } from "./silences.js";
import { tickRoutes } from "./ticks.js";

export const ROUTES: readonly Route[] = [
  ...tickRoutes,
  ...assetRoutes,
  ...assetCommandRoutes,
  assetHistoryRoute,
  ...portfolioRoutes,
  ...historyRoutes,
  ...silenceRoutes,
  ...serviceRoutes,
];
