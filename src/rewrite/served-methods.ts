// The library's queues, channels and synchronised writers are served: an operation on one whose home is another node is
// one call there. Running it on a copy would take a round trip for the lock, and one for each object inside.

import type { Method } from '../types/members.ts';
import type { Type } from '../types/type.ts';

export interface Service {
  /** The field that leads to the object whose home counts, if that is not the receiver. */
  readonly subject?: string;
  /** It may wait for another thread, so its caller's node had better find other work. */
  readonly mayBlock?: true;
}

const WRITER = 'System.IO.TextWriter+SyncTextWriter';
const COLLECTIONS = 'System.Collections.Concurrent';
const CHANNEL_END = /^System\.Threading\.Channels\.\w+Channel`1\+\w+Channel(Reader|Writer)$/;
const CHANNEL_OPERATION = /^(Try(Read|Write|Peek|Complete)|(WaitTo)?(Read|Write)Async)$/;

const SERVICES = new Map<string, [names: RegExp, service: Service][]>([
  [WRITER, [[/^(Write|WriteLine|Flush)(Async)?$/, {}]]],
  [`${COLLECTIONS}.ConcurrentQueue\`1`, [[/^(Enqueue|TryDequeue)$/, {}]]],
  [`${COLLECTIONS}.ConcurrentStack\`1`, [[/^(Push|TryPop)$/, {}]]],
  // Reading it needs no lock, and runs on copies.
  [`${COLLECTIONS}.ConcurrentDictionary\`2`, [[/^Try(Add|Update|Remove)Internal$/, {}]]],
  [`${COLLECTIONS}.BlockingCollection\`1`, [[/^Try(Add|Take)WithNoTimeValidation$/, { mayBlock: true }]]],
  [
    'System.Threading.SemaphoreSlim',
    [
      [/^(Release|WaitAsync)$/, {}],
      [/^Wait$/, { mayBlock: true }],
    ],
  ],
]);

export const isServedWriter = (type: Type): boolean => type.is(WRITER);

export function serviceOf({ definition, name, isStatic }: Method): Service | undefined {
  if (!definition?.assembly.isFramework || isStatic) return undefined;
  const { fullName } = definition.owner;
  if (CHANNEL_END.test(fullName)) return CHANNEL_OPERATION.test(name) ? { subject: '_parent' } : undefined;
  return SERVICES.get(fullName)?.find(([names]) => names.test(name))?.[1];
}
