export function findCacheFolder(): string | undefined;
