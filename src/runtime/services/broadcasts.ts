// News that every node must have before it meets anything that depends on it, such as a type that was just emitted.
//
// Each link keeps its order, and a node relays news to all others before it acts on it. So no message that follows
// from the news can overtake it, whichever way that message goes.

import type { Vm } from '../vm.ts';

type Item = [author: number, serial: number, topic: string, news: unknown];

export class Broadcasts {
  /** The other nodes of the run. The cluster sets it. */
  peers: () => readonly number[] = () => [];
  private readonly vm: Vm;
  private readonly channels = new Map<string, { listen: (news: never) => void; isLasting: boolean }>();
  /** By node: the serial of its latest news. */
  private readonly serials = new Map<number, number>();
  private readonly history: Item[] = [];

  readonly services = {
    receiveBroadcast: (...item: Item): void => {
      const [author, serial, topic, news] = item;
      if (serial <= (this.serials.get(author) ?? 0)) return;
      this.relay(item);
      this.channels.get(topic)?.listen(news as never);
    },
  };

  constructor(vm: Vm) {
    this.vm = vm;
  }

  /**
   * Returns the function that tells the other nodes. `listen` gets what they tell this one. News is plain data.
   * Lasting news is kept for nodes that join later.
   */
  channel<News>(topic: string, listen: (news: News) => void, isLasting = true): (news: News) => void {
    this.channels.set(topic, { listen, isLasting });
    return (news) => {
      const { self, isDistributed } = this.vm.cluster;
      if (isDistributed) this.relay([self, (this.serials.get(self) ?? 0) + 1, topic, news]);
    };
  }

  /** For a node that has just joined, before anything else is sent to it. */
  sendHistoryTo(node: number): void {
    for (const item of this.history) this.vm.services.notify(node, 'receiveBroadcast', ...item);
  }

  private relay(item: Item): void {
    const [author, serial, topic] = item;
    this.serials.set(author, serial);
    if (this.channels.get(topic)?.isLasting) this.history.push(item);
    for (const node of this.peers()) if (node !== author) this.vm.services.notify(node, 'receiveBroadcast', ...item);
  }
}
