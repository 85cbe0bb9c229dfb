import { rootCause } from "../kafkajs.js";

/**
 * Starts the attempts one after another, each when the last has failed or has had `headStart`, and gives the
 * first answer. A refusal that no retry would mend ends it at once.
 */
export function firstAnswer<Answer>(
  attempts: readonly (() => Promise<Answer>)[],
  headStart: number,
): Promise<Answer> {
  let timer: NodeJS.Timeout | undefined;
  let [started, failed, settled] = [0, 0, false];
  return new Promise<Answer>((resolve, reject) => {
    const startNext = (): void => {
      clearTimeout(timer);
      if (settled || started === attempts.length) return;
      timer = setTimeout(startNext, headStart);
      attempts[started++]!().then(resolve, (error: unknown) => {
        if (++failed === attempts.length || !rootCause(error).retriable) reject(error);
        else startNext();
      });
    };
    startNext();
  }).finally(() => {
    settled = true;
    clearTimeout(timer);
  });
}
