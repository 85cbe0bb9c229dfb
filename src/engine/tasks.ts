import { simulateHorizons } from "./forecaster/horizons.js";
import { portfolioTasks } from "./portfolio/tasks.js";
import { refit } from "./refit/task.js";

/** Pure functions of plain data, too slow for the main thread. */
export const TASKS = { refit, horizons: simulateHorizons, ...portfolioTasks };

export type TaskName = keyof typeof TASKS;
export type TaskInput<Name extends TaskName> = Parameters<(typeof TASKS)[Name]>[0];
export type TaskResult<Name extends TaskName> = ReturnType<(typeof TASKS)[Name]>;

export interface TaskRunner {
  /** `prepare` is called when the task can start, so that a long queue holds no copies of data. */
  run<Name extends TaskName>(
    name: Name,
    prepare: () => TaskInput<Name>,
    signal?: AbortSignal,
  ): Promise<TaskResult<Name>>;
}

export function runTask<Name extends TaskName>(name: Name, input: TaskInput<Name>): TaskResult<Name> {
  return (TASKS[name] as (input: TaskInput<Name>) => TaskResult<Name>)(input);
}

/** Runs tasks on the calling thread. */
export const inlineTaskRunner: TaskRunner = {
  run: async (name, prepare) => runTask(name, prepare()),
};
