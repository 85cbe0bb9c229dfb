/**
 * Shares out the partitions evenly, leaving each where it is if it can, because a move costs a restore.
 * `held` gives each member's present partitions.
 */
export function assignPartitions(
  held: ReadonlyMap<string, readonly number[]>,
  partitions: number,
): Map<string, number[]> {
  // Members with the most partitions come first, so that they keep the extra ones of an uneven division.
  const members = [...held].sort(([, a], [, b]) => b.length - a.length);
  const quota = (rank: number): number => Math.ceil((partitions - rank) / members.length);
  const free = new Set(Array.from({ length: partitions }, (_, partition) => partition));
  const shares = members.map(([, present], rank) => {
    const kept: number[] = [];
    for (const partition of present)
      if (kept.length < quota(rank) && free.delete(partition)) kept.push(partition);
    return kept;
  });
  const rest = [...free];
  return new Map(
    shares.map((kept, rank) => [members[rank]![0], [...kept, ...rest.splice(0, quota(rank) - kept.length)]]),
  );
}
