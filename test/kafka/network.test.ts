import { describe, expect, it } from "vitest";
import { Unavailable } from "../../src/kafka/client/kafkajs.js";
import { firstAnswer } from "../../src/kafka/client/network/first-answer.js";
import { Metadata } from "../../src/kafka/client/network/metadata.js";
import { retryPause } from "../../src/kafka/client/network/retry.js";

it("the pause before a retry doubles up to a second, and its second half is random", () => {
  const range = (failures) => [0, 1].map((draw) => retryPause(failures, () => draw));
  expect([0, 1, 5, 2000].map(range)).toEqual([
    [10, 20],
    [20, 40],
    [320, 640],
    [500, 1000],
  ]);
  expect(new Set(Array.from({ length: 20 }, () => retryPause(9))).size).toBeGreaterThan(10);
});

it("a broker that lags does not bring back a deposed leader, and an offline partition has none", () => {
  const metadata = new Metadata();
  const leaderAfter = (leader, leaderEpoch) => {
    const topics = [{ name: "t", errorCode: 0, partitions: [{ partition: 0, leader, leaderEpoch }] }];
    metadata.update({ brokers: new Map([1, 2].map((node) => [node, `b:${node}`])), controller: 1, topics });
    return metadata.leaderOf({ topic: "t", partition: 0 })?.leader;
  };
  expect([leaderAfter(1, 4), leaderAfter(2, 5), leaderAfter(1, 4), leaderAfter(-1, 6)]).toEqual([
    1,
    2,
    2,
    undefined,
  ]);
});

describe("firstAnswer", () => {
  const silent = () => new Promise(() => {});
  const away = () => Promise.reject(new Unavailable("away"));

  it("passes over the silent and the absent, and asks no more than it must", async () => {
    expect(await firstAnswer([silent, away, async () => 3, expect.unreachable], 50)).toBe(3);
  });

  it("fails when all have, or at once on a refusal", async () => {
    await expect(firstAnswer([away, away], 1)).rejects.toThrow("away");
    await expect(firstAnswer([() => Promise.reject(new Error("no")), silent], 1)).rejects.toThrow("no");
  });
});
