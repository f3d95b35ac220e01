// Gets each request to its unit's home.
//
// A node that is no longer the home forwards to where it last knew it to be. If it has forgotten the unit, or the
// request has been round too many nodes, the head's directory has the last word.

import type { Host } from './host.ts';
import type { Request } from './messages.ts';
import type { Unit } from './unit.ts';

const MAX_HOPS = 4;

export class Router {
  /** Requests that wait for the head. */
  lookups = 0;
  private readonly host: Host;
  private readonly serve: (unit: Unit, request: Request) => void;
  private readonly afterInvalidations: (node: number, proceed: () => void) => void;

  constructor(host: Host, serve: Router['serve'], afterInvalidations: Router['afterInvalidations']) {
    this.host = host;
    this.serve = serve;
    this.afterInvalidations = afterInvalidations;
  }

  /** For this node's own requests as well as those that arrive. */
  route(request: Request): void {
    const { host } = this;
    const unit = host.store.find(request.id);
    if (unit?.queue) unit.queue.push(() => this.route(request));
    else if (unit?.isHome) this.serve(unit, request);
    else if (unit && unit.home !== host.self && request.hops < MAX_HOPS)
      this.forward(unit.home, { ...request, hops: request.hops + 1 });
    else this.lookUp(request);
  }

  /** The changes that came ahead of an atomic operation may still be ending copies, which its home knows nothing of. */
  private forward(node: number, request: Request): void {
    if (request.kind === 'atomic') this.afterInvalidations(node, () => this.host.send(node, request));
    else this.host.send(node, request);
  }

  private lookUp(request: Request): void {
    const { host } = this;
    this.lookups++;
    host.locate(request.id, (home, epoch) => {
      this.lookups--;
      const unit = host.store.find(request.id);
      unit?.learnHome(home, epoch);
      // The directory may be a move behind. If it names this node, it is asked again.
      if (unit || home === host.self) this.route({ ...request, hops: 0 });
      else this.forward(home, { ...request, hops: 1 });
    });
  }
}
