import { assetCommandRoutes } from "./asset-commands.js";
import { assetRoutes } from "./assets.js";
import { portfolioRoutes } from "./portfolios.js";
import type { Route } from "./route.js";
import { serviceRoutes } from "./service.js";
import { tickRoutes } from "./ticks.js";

export const ROUTES: readonly Route[] = [
  ...tickRoutes,
  ...assetRoutes,
  ...assetCommandRoutes,
  ...portfolioRoutes,
  ...serviceRoutes,
];
