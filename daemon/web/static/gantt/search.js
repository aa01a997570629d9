// Finding operations by their job, its labels, their machine, family or id.

/** A whole name wins over names that only contain it, so that J1 does not also find J10. */
export function search(floor, query) {
  const wanted = query.trim().toLowerCase();
  if (!wanted) return undefined;
  for (const test of [
    (name) => name?.toLowerCase() === wanted,
    (name) => name?.toLowerCase().includes(wanted),
  ]) {
    const found = findBy(floor, test);
    if (found.operations.size || found.machines.size || found.jobs.length) return found;
  }
  return findBy(floor, () => false);
}

function findBy(floor, test) {
  const jobs = new Set(
    [...floor.jobs.values()].filter(({ id, labels = {} }) => [id, ...Object.values(labels)].some(test)),
  );
  const operations = [...floor.operations.values()]
    .filter(({ job, machine, family, id }) => jobs.has(job) || [machine, family, id].some(test))
    .sort((a, b) => a.start - b.start);
  const named = floor.machines.map(({ id }) => id).filter(test);
  return {
    operations: new Set(operations),
    machines: new Set([...named, ...operations.map(({ machine }) => machine)]),
    jobs: [...jobs],
  };
}
