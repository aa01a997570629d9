// Finds operations by a navigation key, or by a search for any of their names and their job's labels.

function nearest(work, time) {
  const distance = ({ start, end }) => Math.max(start - time, time - end, 0);
  return work.reduce((best, other) => (distance(other) < distance(best) ? other : best));
}

const neighbour = (operations, operation, offset) => operations[operations.indexOf(operation) + offset];

function alongMachine(rows, operation, offset) {
  return neighbour(rows.find(({ id }) => id === operation.machine)?.work ?? [], operation, offset);
}

function acrossMachines(rows, operation, offset) {
  const busy = rows.filter(({ work }) => work.length);
  const next = busy[busy.findIndex(({ id }) => id === operation.machine) + offset];
  return next && nearest(next.work, (operation.start + operation.end) / 2);
}

export const NAVIGATION_KEYS = {
  ArrowLeft: (rows, operation) => alongMachine(rows, operation, -1),
  ArrowRight: (rows, operation) => alongMachine(rows, operation, 1),
  ArrowUp: (rows, operation) => acrossMachines(rows, operation, -1),
  ArrowDown: (rows, operation) => acrossMachines(rows, operation, 1),
  p: (_, operation) => neighbour(operation.job.operations, operation, -1),
  n: (_, operation) => neighbour(operation.job.operations, operation, 1),
};

/** Where navigation begins: on the first machine that has work. */
export function firstOperation(rows, time) {
  const busy = rows.find(({ work }) => work.length);
  return busy && nearest(busy.work, time);
}

/** A whole name wins over names that only contain it, so that J1 does not also find J10. */
export function nameTests(query) {
  const wanted = query.trim().toLowerCase();
  return [(name) => name?.toLowerCase() === wanted, (name) => name?.toLowerCase().includes(wanted)];
}

export function search(shop, query) {
  if (!query.trim()) return undefined;
  for (const test of nameTests(query)) {
    const found = findBy(shop, test);
    if (found.operations.size || found.machines.size || found.jobs.length) return found;
  }
  return findBy(shop, () => false);
}

const namesOf = ({ machine, family, id, resources, setupResources }) => [
  machine,
  family,
  id,
  ...Object.keys({ ...resources, ...setupResources }),
];

function findBy(shop, test) {
  const jobs = new Set(
    [...shop.jobs.values()].filter(({ id, labels = {} }) => [id, ...Object.values(labels)].some(test)),
  );
  const operations = [...shop.operations.values()]
    .filter((one) => jobs.has(one.job) || namesOf(one).some(test))
    .sort((a, b) => a.start - b.start);
  const named = shop.machines.map(({ id }) => id).filter(test);
  return {
    operations: new Set(operations),
    machines: new Set([...named, ...operations.map(({ machine }) => machine)]),
    jobs: [...jobs],
  };
}
