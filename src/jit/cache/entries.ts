// One module as the cache holds it:
//
//   length of header, length of sites   two 32-bit words
//   header                              JSON: what the code assumes, and where its links go
//   sites                               JSON: its functions' calls, parsed only if a stack trace needs them
//   module                              wasm, not yet linked

import type { Link, Site } from '../../ir/nodes.ts';
import { pureFunction } from '../../ir/pure-functions.ts';
import type { Method } from '../../types/members.ts';
import type { CodeMap, ObjectModule } from '../object-module.ts';
import type { CallSite, Relocation } from '../statement-emitter.ts';
import { type Assumptions, readAssumptions, type StoredAssumptions, storeAssumptions } from './assumptions.ts';
import type { Dependencies } from './dependencies.ts';
import { MemberReader, MemberWriter, type StoredMembers, type Synthetics } from './member-table.ts';

export interface Entry {
  readonly module: ObjectModule;
  readonly assumptions: Assumptions;
}

/** Members are given as rows of `members`. */
interface Header {
  /** The key of their list. */
  readonly dependencies: string;
  readonly members: StoredMembers;
  readonly assumptions: StoredAssumptions;
  readonly links: readonly (readonly [to: Link['to'], subject: number | string, offsets: readonly number[]])[];
  readonly notices: readonly (readonly [offset: number, length: number, callee: number])[];
  readonly imports: readonly string[];
  /** The first is the method that the entry is for, and has no row. */
  readonly functions: readonly (readonly [name: string, position: number, bodyOffset: number, method?: number])[];
}

type StoredSites = readonly [
  members: StoredMembers,
  sites: readonly (readonly [method: number, offset: number, caller: number])[],
  callsByFunction: readonly (readonly (readonly [offset: number, site: number])[])[],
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

function storeSites(maps: readonly CodeMap[], members: MemberWriter): StoredSites {
  const sites: [number, number, number][] = [];
  const numbers = new Map<Site, number>();
  const add = (site: Site): number =>
    numbers.getOrInsertComputed(
      site,
      () => sites.push([members.add(site.method), site.offset, site.caller ? add(site.caller) : NO_CALLER]) - 1,
    );
  const calls = maps.map(({ callSites }) => callSites.map(({ offset, site }) => [offset, add(site)] as const));
  return [members.stored, sites, calls];
}

function readSites(text: string, { owner }: Method, synthetics: Synthetics): CallSite[][] {
  const [stored, rows, callsByFunction]: StoredSites = JSON.parse(text);
  const members = new MemberReader(owner.system, stored, synthetics);
  const sites: Site[] = [];
  for (const [method, offset, caller] of rows)
    sites.push({ method: members.method(method), offset, caller: caller === NO_CALLER ? undefined : sites[caller] });
  return callsByFunction.map((calls) => calls.map(([offset, site]) => ({ offset, site: sites[site] })));
}

class StoredCodeMap implements CodeMap {
  readonly method: Method;
  readonly bodyOffset: number;
  private readonly read: () => readonly CallSite[];

  constructor(method: Method, bodyOffset: number, read: () => readonly CallSite[]) {
    this.method = method;
    this.bodyOffset = bodyOffset;
    this.read = read;
  }

  get callSites(): readonly CallSite[] {
    return this.read();
  }
}

/** Undefined if it names something that only this run has. */
export function encodeEntry(
  { module: { bytes, host, functions, relocations, notices }, assumptions }: Entry,
  synthetics: Synthetics,
  dependencies: Dependencies,
): Buffer | undefined {
  const members = new MemberWriter(synthetics);
  const siteMembers = new MemberWriter(synthetics);
  const maps = functions.map(({ map }) => map);
  siteMembers.add(maps[0].method);
  const sites = Buffer.from(JSON.stringify(storeSites(maps, siteMembers)));
  const parts: Omit<Header, 'dependencies' | 'members'> = {
    assumptions: storeAssumptions(assumptions, members),
    links: storeLinks(relocations, members),
    notices: notices.map(({ offset, length, callee }) => [offset, length, members.add(callee)]),
    imports: Object.keys(host),
    functions: functions.map(({ name, position, map }, index) =>
      index === 0 ? [name, position, map.bodyOffset] : [name, position, map.bodyOffset, members.add(map.method)],
    ),
  };
  if (!members.isComplete || !siteMembers.isComplete) return undefined;
  const needed = dependencies.record([...members.assemblies, ...siteMembers.assemblies]);
  if (!needed) return undefined;
  const header: Header = { dependencies: needed, members: members.stored, ...parts };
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
  synthetics: Synthetics,
  dependencies: Dependencies,
): Entry | undefined {
  const sitesStart = LENGTHS_SIZE + entry.readUInt32LE(0);
  const moduleStart = sitesStart + entry.readUInt32LE(4);
  const header: Header = JSON.parse(entry.toString('utf8', LENGTHS_SIZE, sitesStart));
  if (!dependencies.areMet(header.dependencies)) return undefined;

  const members = new MemberReader(method.owner.system, header.members, synthetics);
  const relocations: Relocation[] = [];
  for (const row of header.links) {
    const link = { to: row[0], subject: typeof row[1] === 'string' ? row[1] : members.member(row[1]) } as Link;
    for (const offset of row[2]) relocations.push({ offset, link });
  }
  const host: WebAssembly.ModuleImports = {};
  for (const name of header.imports) host[name] = pureFunction(name).run;
  const callSitesOf = lazySites(entry.toString('utf8', sitesStart, moduleStart), method, synthetics);
  return {
    module: {
      bytes: entry.subarray(moduleStart),
      host,
      functions: header.functions.map((row, index) => ({
        name: row[0],
        position: row[1],
        map: new StoredCodeMap(row[3] === undefined ? method : members.method(row[3]), row[2], callSitesOf(index)),
      })),
      relocations,
      notices: header.notices.map((row) => ({ offset: row[0], length: row[1], callee: members.method(row[2]) })),
    },
    assumptions: readAssumptions(header.assumptions, members),
  };
}

/** Its closures outlive the entry, and hold nothing of it but the text. */
function lazySites(text: string, method: Method, synthetics: Synthetics): (index: number) => () => readonly CallSite[] {
  let sites: CallSite[][] | undefined;
  return (index) => () => {
    sites ??= readSites(text, method, synthetics);
    return sites[index];
  };
}
