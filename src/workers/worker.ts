import { runTask, type TaskInput, type TaskName } from "../engine/tasks.js";

export interface Job {
  readonly name: TaskName;
  readonly input: TaskInput<TaskName>;
}

export default function work({ name, input }: Job): unknown {
  return runTask(name, input);
}

/** Its answer tells the main thread that every module has loaded. */
export function confirmLoaded(): void {}
