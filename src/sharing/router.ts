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

  constructor(host: Host, serve: (unit: Unit, request: Request) => void) {
    this.host = host;
    this.serve = serve;
  }

  /** For this node's own requests as well as those that arrive. */
  route(request: Request): void {
    const { host } = this;
    const unit = host.store.find(request.id);
    if (unit?.queue) unit.queue.push(() => this.route(request));
    else if (unit?.isHome) this.serve(unit, request);
    else if (unit && unit.home !== host.self && request.hops < MAX_HOPS)
      host.send(unit.home, { ...request, hops: request.hops + 1 });
    else this.lookUp(request);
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
      else host.send(home, { ...request, hops: 1 });
    });
  }
}
