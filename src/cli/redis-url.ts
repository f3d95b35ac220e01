import { UsageError } from '../../node/errors.ts';

/** A `%` that is no escape stands for itself. */
function escapeStrayPercents(text: string): string {
  try {
    decodeURIComponent(text);
    return text;
  } catch {
    return text.replaceAll('%', '%25');
  }
}

/** The URL may hold a password, so no message repeats it. */
export function parseRedisUrl(text: string): URL {
  const url = URL.parse(text);
  if (!url || !/^rediss?:\/\//.test(url.href) || !/^(\/\d*)?$/.test(url.pathname) || url.hash)
    throw new UsageError(
      '--redis must be a URL such as redis://:password@host:6379/0. In a password, write / ? # as %2F %3F %23.',
    );
  url.username = escapeStrayPercents(url.username);
  url.password = escapeStrayPercents(url.password);
  return url;
}
