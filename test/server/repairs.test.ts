import { repairsSuite } from "./repairs.js";

repairsSuite(() => ({}));
