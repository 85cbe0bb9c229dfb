import { splitSchema } from "../../engine/commands/commands.js";
import { parametersSchema, statusSchema } from "../../engine/events/events.js";
import { fittedModelSchema } from "../../engine/events/parameter-set.js";
import { acknowledgementSchema } from "../bodies.js";
import { assetNamed } from "./assets.js";
import { type Answer, type Route, route } from "./route.js";
import { ACCEPTED, submit, submitAndShow } from "./writes.js";

export const assetCommandRoutes: readonly Route[] = [
  route({
    method: "PUT",
    path: "/v1/assets/:asset/parameters",
    operation: "putParameters",
    summary: "Load what `fit --json` wrote, so that the asset is live from its next bar",
    body: fittedModelSchema,
    responses: { 200: parametersSchema, 202: acknowledgementSchema },
    handle: ({ name, body }, context): Promise<Answer> =>
      submitAndShow(
        context,
        { op: "load-parameters", asset: name, fitted: body },
        (entry) =>
          entry.type === "parameters" && entry.name === name && JSON.parse(entry.json).source === "loaded",
      ),
  }),
  route({
    method: "POST",
    path: "/v1/assets/:asset/refit",
    operation: "requestRefit",
    summary: "Ask for a re-fit now. A `parameters` event tells when it is in force",
    responses: { 202: acknowledgementSchema },
    async handle({ name }, context): Promise<Answer> {
      await submit(context, { op: "refit", asset: assetNamed(context.view, name).name });
      return ACCEPTED;
    },
  }),
  route({
    method: "POST",
    path: "/v1/assets/:asset/splits",
    operation: "declareSplit",
    summary: "Declare a split, before or after its first price, so that it is not read as a crash",
    body: splitSchema,
    responses: { 202: acknowledgementSchema },
    async handle({ name, body }, context): Promise<Answer> {
      await submit(context, { op: "split", asset: name, ...body });
      return ACCEPTED;
    },
  }),
  route({
    method: "DELETE",
    path: "/v1/assets/:asset",
    operation: "deleteAsset",
    summary: "Forget an asset and resolve its alerts. A later tick starts it afresh",
    responses: { 200: statusSchema, 202: acknowledgementSchema },
    handle({ name }, context): Promise<Answer> {
      // One that has closed no bar is known only to its owner.
      if (!context.view.assets.has(name) && !context.log.ownAssets().includes(name))
        assetNamed(context.view, name);
      return submitAndShow(
        context,
        { op: "delete-asset", asset: name },
        (entry) =>
          entry.type === "status" && entry.name === name && JSON.parse(entry.json).status === "deleted",
      );
    },
  }),
];
