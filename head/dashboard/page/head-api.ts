// The page's calls to the head. Paths are relative to the page, which a proxy may have put in a folder.

const ANSWER_TIMEOUT_MS = 10_000;

export class Refused extends Error {
  readonly status: number;

  constructor(status: number, reason: string) {
    super(`The head refuses: ${reason}`);
    this.status = status;
  }
}

/** `fetch` refuses an address with a password in it, which the page's own may have. */
const addressOf = (path: string): URL => new URL(path, location.origin + location.pathname);

/** As `--head` takes it. */
export const headUrl = (): string => addressOf('.').href.replace(/^http/, 'ws').replace(/\/$/, '');

export async function read<Answer>(path: string, query: Record<string, string>): Promise<Answer> {
  const address = addressOf(`${path}?${new URLSearchParams(query)}`);
  const response = await fetch(address, { signal: AbortSignal.timeout(ANSWER_TIMEOUT_MS) });
  if (!response.ok) throw new Refused(response.status, (await response.text()).trim());
  return response.json();
}
