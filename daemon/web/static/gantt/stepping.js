// Which operation a key leads to.

function nearest(work, time) {
  const distance = ({ start, end }) => Math.max(start - time, time - end, 0);
  return work.reduce((best, other) => (distance(other) < distance(best) ? other : best));
}

const beside = (operations, operation, step) => operations[operations.indexOf(operation) + step];

function alongMachine(rows, operation, step) {
  return beside(rows.find(({ id }) => id === operation.machine)?.work ?? [], operation, step);
}

function acrossMachines(rows, operation, step) {
  const busy = rows.filter(({ work }) => work.length);
  const next = busy[busy.findIndex(({ id }) => id === operation.machine) + step];
  return next && nearest(next.work, (operation.start + operation.end) / 2);
}

export const STEPS = {
  ArrowLeft: (rows, operation) => alongMachine(rows, operation, -1),
  ArrowRight: (rows, operation) => alongMachine(rows, operation, 1),
  ArrowUp: (rows, operation) => acrossMachines(rows, operation, -1),
  ArrowDown: (rows, operation) => acrossMachines(rows, operation, 1),
  p: (_, operation) => beside(operation.job.operations, operation, -1),
  n: (_, operation) => beside(operation.job.operations, operation, 1),
};

/** Where stepping begins: on the first machine that has work. */
export function firstStep(rows, time) {
  const busy = rows.find(({ work }) => work.length);
  return busy && nearest(busy.work, time);
}
