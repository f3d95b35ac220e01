// One method's code as the cache holds it:
//
//   length of header, length of sites   two 32-bit words
//   header                              JSON: what the code assumes, and where its links go
//   sites                               JSON: its calls, parsed only if a stack trace needs them
//   module                              wasm, not yet linked

import type { Link, Site } from '../../ir/nodes.ts';
import type { Method } from '../../types/members.ts';
import type { TypeSystem } from '../../types/type-system.ts';
import type { CodeMap, ObjectModule } from '../object-module.ts';
import type { CallSite, Relocation } from '../statement-emitter.ts';
import type { Dependencies } from './dependencies.ts';
import { MemberReader, MemberWriter, type StoredMembers } from './member-table.ts';

/** Where the rewriting loader was asked for a substitute, and had none. Another partitioner may have one. */
export interface Unrewritten {
  readonly methods: Iterable<Method>;
  readonly allocations: readonly { readonly method: Method; readonly site: Site }[];
}

/** Members are given as rows of `members`. */
interface Header {
  /** The key of their list. */
  readonly dependencies: string;
  readonly members: StoredMembers;
  readonly methods: readonly number[];
  readonly allocations: readonly (readonly [method: number, inMethod: number, offset: number])[];
  readonly links: readonly (readonly [to: Link['to'], subject: number | string, offsets: readonly number[]])[];
  readonly notices: readonly (readonly [offset: number, length: number, callee: number])[];
  readonly name: string;
  readonly bodyOffset: number;
}

type StoredSites = readonly [
  members: StoredMembers,
  sites: readonly (readonly [method: number, offset: number, caller: number])[],
  calls: readonly (readonly [offset: number, site: number])[],
];

const LENGTHS_SIZE = 8;
const NO_CALLER = -1;

function storeLinks(relocations: readonly Relocation[], members: MemberWriter): Header['links'] {
  const links = new Map<string, [Link['to'], number | string, number[]]>();
  for (const { offset, link } of relocations) {
    const subject = typeof link.subject === 'string' ? link.subject : members.add(link.subject);
    links.getOrInsertComputed(`${link.to} ${subject}`, () => [link.to, subject, []])[2].push(offset);
  }
  return [...links.values()];
}

function storeSites(callSites: readonly CallSite[], members: MemberWriter): StoredSites {
  const sites: [number, number, number][] = [];
  const numbers = new Map<Site, number>();
  const add = (site: Site): number =>
    numbers.getOrInsertComputed(
      site,
      () => sites.push([members.add(site.method), site.offset, site.caller ? add(site.caller) : NO_CALLER]) - 1,
    );
  const calls = callSites.map(({ offset, site }) => [offset, add(site)] as const);
  return [members.stored, sites, calls];
}

class StoredCodeMap implements CodeMap {
  readonly method: Method;
  readonly bodyOffset: number;
  private sites: string | readonly CallSite[];

  constructor(method: Method, bodyOffset: number, sites: string) {
    this.method = method;
    this.bodyOffset = bodyOffset;
    this.sites = sites;
  }

  get callSites(): readonly CallSite[] {
    if (typeof this.sites !== 'string') return this.sites;
    const [stored, rows, calls]: StoredSites = JSON.parse(this.sites);
    const members = new MemberReader(this.method.owner.system, stored);
    const sites: Site[] = [];
    for (const [method, offset, caller] of rows)
      sites.push({ method: members.method(method), offset, caller: caller === NO_CALLER ? undefined : sites[caller] });
    this.sites = calls.map(([offset, site]) => ({ offset, site: sites[site] }));
    return this.sites;
  }
}

/** Takes a module of one function. Undefined if it names something that only this run has. */
export function encodeEntry(
  { bytes, functions: [{ name, map }], relocations, notices }: ObjectModule,
  unrewritten: Unrewritten,
  dependencies: Dependencies,
  isTransient: (method: Method) => boolean,
): Buffer | undefined {
  const members = new MemberWriter(isTransient);
  const siteMembers = new MemberWriter(isTransient);
  siteMembers.add(map.method);
  const sites = Buffer.from(JSON.stringify(storeSites(map.callSites, siteMembers)));
  const parts = {
    methods: Array.from(unrewritten.methods, (method) => members.add(method)),
    allocations: unrewritten.allocations.map(
      ({ method, site }) => [members.add(method), members.add(site.method), site.offset] as const,
    ),
    links: storeLinks(relocations, members),
    notices: notices.map(({ offset, length, callee }) => [offset, length, members.add(callee)] as const),
  };
  if (!members.isComplete || !siteMembers.isComplete) return undefined;
  const needed = dependencies.record([...members.assemblies, ...siteMembers.assemblies]);
  if (!needed) return undefined;
  const header: Header = { dependencies: needed, members: members.stored, ...parts, name, bodyOffset: map.bodyOffset };
  const text = Buffer.from(JSON.stringify(header));
  const lengths = Buffer.allocUnsafe(LENGTHS_SIZE);
  lengths.writeUInt32LE(text.length, 0);
  lengths.writeUInt32LE(sites.length, 4);
  return Buffer.concat([lengths, text, sites, bytes]);
}

/** Undefined if this run's assemblies are not those that the code was compiled from. */
export function decodeEntry(
  entry: Buffer<ArrayBuffer>,
  method: Method,
  system: TypeSystem,
  dependencies: Dependencies,
): { module: ObjectModule; unrewritten: Unrewritten } | undefined {
  const sitesStart = LENGTHS_SIZE + entry.readUInt32LE(0);
  const moduleStart = sitesStart + entry.readUInt32LE(4);
  const header: Header = JSON.parse(entry.toString('utf8', LENGTHS_SIZE, sitesStart));
  if (!dependencies.areMet(header.dependencies)) return undefined;

  const members = new MemberReader(system, header.members);
  const relocations: Relocation[] = [];
  for (const row of header.links) {
    const link = { to: row[0], subject: typeof row[1] === 'string' ? row[1] : members.member(row[1]) } as Link;
    for (const offset of row[2]) relocations.push({ offset, link });
  }
  const map = new StoredCodeMap(method, header.bodyOffset, entry.toString('utf8', sitesStart, moduleStart));
  return {
    module: {
      bytes: entry.subarray(moduleStart),
      host: {},
      functions: [{ name: header.name, position: 0, map }],
      relocations,
      notices: header.notices.map((row) => ({ offset: row[0], length: row[1], callee: members.method(row[2]) })),
    },
    unrewritten: {
      methods: header.methods.map((number) => members.method(number)),
      allocations: header.allocations.map((row) => ({
        method: members.method(row[0]),
        site: { method: members.method(row[1]), offset: row[2], caller: undefined },
      })),
    },
  };
}
