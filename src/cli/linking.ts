// Turns the `--link OLD=NEW` options into links, and finds the files that they need.

import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import { RunError } from '../../node/errors.ts';
import { assembliesIn } from '../../node/program-files.ts';
import { BadImageError } from '../metadata/errors.ts';
import type { Program } from '../runtime/program.ts';
import type { Assembly } from '../types/assembly.ts';
import { attempt, ManagedError } from '../types/errors.ts';
import type { LinkProblem } from '../types/link-check.ts';
import type { Link } from '../types/links.ts';
import { namedClasses, ownAssemblies, referencedNames } from '../types/mentions.ts';

/** The substitutes lack something that the program needs. */
export class LinkError extends RunError {
  readonly problems: readonly LinkProblem[];

  constructor(path: string, problems: readonly LinkProblem[]) {
    super([`the substitutes of --link do not fit ${path}:`, ...problems.map(({ message }) => message)].join('\n  '));
    this.problems = problems;
  }
}

export interface LinkPlan {
  readonly links: readonly Link[];
  /** To come after the program's own files. */
  readonly files: readonly string[];
}

/** One side of an option: `Name`, `Name,Assembly`, `Name,path.dll` or `path.dll`. */
interface Side {
  readonly name: string;
  readonly place: string | undefined;
}

const isFile = (text: string): boolean => /\.dll$|\//i.test(text);
const stemOf = (path: string): string => basename(path).replace(/\.dll$/i, '');
const sameName = (left: string, right: string): boolean => left.toLowerCase() === right.toLowerCase();

function parseSide(text: string): Side {
  const [, name, place] = /^([^,/]*),(.+)$/.exec(text) ?? [];
  return place ? { name: name.trim(), place: place.trim() } : { name: text.trim(), place: undefined };
}

class Option {
  readonly text: string;
  readonly old: Side;
  readonly substitute: Side;

  constructor(text: string) {
    const equals = text.indexOf('=');
    this.text = text;
    if (equals < 0) this.refuse('it must be OLD=NEW');
    this.old = parseSide(text.slice(0, equals));
    this.substitute = parseSide(text.slice(equals + 1));
  }

  /** The substitute's file, if it is given as one. */
  get path(): string | undefined {
    const place = this.substitute.place ?? this.substitute.name;
    return isFile(place) ? place : undefined;
  }

  refuse(reason: string): never {
    throw new RunError(`--link ${this.text}: ${reason}.`);
  }
}

class LinkPlanner {
  readonly files: string[] = [];
  private readonly program: Program;
  private readonly programFiles: readonly string[];
  /** The substitutes that are given as files, by their real paths. */
  private readonly given = new Map<string, Assembly>();
  private readonly holders = new Map<Option, Assembly>();
  private readonly users: Assembly[];

  /** `program` is opened without links, and is good for nothing else afterwards. */
  constructor(program: Program, programFiles: readonly string[], options: readonly Option[]) {
    this.program = program;
    this.programFiles = programFiles;
    for (const option of options) if (option.path) this.holders.set(option, this.openFile(option, option.path));
    this.users = ownAssemblies([program.entryAssembly, ...this.given.values()]);
  }

  linkOf(option: Option): Link {
    const { old, substitute } = option;
    const assemblyName = stemOf(old.name);
    const isAssembly = !old.place && this.users.flatMap(referencedNames).some((name) => sameName(name, assemblyName));
    // `System.Console` is the name of an assembly and of a class. Then the substitute says which is meant.
    const whole = substitute.place
      ? undefined
      : (this.holders.get(option) ?? this.assemblyNamed(option, substitute.name));
    const isClass = this.isUsedClass(old);
    if (isAssembly && whole) return { original: assemblyName, file: this.admit(option, whole, assemblyName) };
    if (!isClass && isAssembly)
      option.refuse(
        `${old.name} is an assembly, and no assembly named ${substitute.name} is beside the program. Give the path of a .dll`,
      );
    if (!isClass)
      option.refuse(
        `the program uses no assembly or class named ${old.name}. A class needs its namespace, + before a nested class, and \`1 after a generic one`,
      );
    const className = option.path && !substitute.place ? old.name : substitute.name;
    const holder = this.holderOf(option, className);
    const originalAssembly = old.place && stemOf(old.place);
    return {
      original: old.name,
      ...(originalAssembly && { originalAssembly }),
      file: this.admit(option, holder),
      className,
    };
  }

  private isUsedClass({ name, place }: Side): boolean {
    return this.users
      .flatMap(namedClasses)
      .some(({ fullName, assemblyName }) => fullName === name && sameName(assemblyName, stemOf(place ?? assemblyName)));
  }

  private openFile(option: Option, path: string): Assembly {
    if (!existsSync(path)) option.refuse(`${path} does not exist`);
    if (!/\.dll$/i.test(path)) option.refuse(`${path} is not a .dll`);
    try {
      return this.given.getOrInsertComputed(realpathSync(path), () =>
        this.program.system.addUnlistedAssembly({ path: resolve(path), bytes: readFileSync(path), isFramework: false }),
      );
    } catch (error) {
      if (!(error instanceof BadImageError || (error instanceof Error && 'code' in error))) throw error;
      return option.refuse(`${path} cannot be loaded: ${error.message}`);
    }
  }

  private assemblyNamed(option: Option, name: string): Assembly | undefined {
    try {
      return (
        [...this.given.values()].find((each) => sameName(each.name, name)) ?? this.program.system.findAssembly(name)
      );
    } catch (error) {
      if (!(error instanceof BadImageError)) throw error;
      return option.refuse(`${name}.dll cannot be loaded: ${error.message}`);
    }
  }

  private holderOf(option: Option, className: string): Assembly {
    const { place } = option.substitute;
    const named = this.holders.get(option) ?? (place ? this.assemblyNamed(option, place) : undefined);
    if (place && !named) option.refuse(`no assembly named ${place} is beside the program. Give the path of a .dll`);
    if (named)
      return named.findType(className) ? named : option.refuse(`${named.path} has no class named ${className}`);
    const { system } = this.program;
    const holdersAmong = (candidates: readonly (Assembly | string)[]): Assembly[] => [
      ...new Set(
        candidates.flatMap((each) => {
          const found = attempt(() =>
            (typeof each === 'string' ? system.findAssembly(each) : each)?.findType(className),
          );
          return found instanceof ManagedError ? [] : (found?.assembly ?? []);
        }),
      ),
    ];
    const framework = [system.coreLibrary, ...this.users.flatMap(referencedNames)];
    for (const candidates of [this.users, this.programFiles.map(stemOf), framework]) {
      const found = holdersAmong(candidates);
      if (found.length === 1) return found[0];
      if (found.length > 1)
        option.refuse(
          `${className} is in ${found.map(({ name }) => name).join(' and ')}. Write ${className},${found[0].name}`,
        );
    }
    return option.refuse(`no class named ${className} is in or beside the program. Write ${className},FILE.dll`);
  }

  /**
   * Makes an assembly one of the program's, and returns the name that finds it on every node. Nodes tell each other of
   * assemblies by name, so it may take only the name of the one that it replaces.
   */
  private admit(option: Option, assembly: Assembly, replaced = ''): string {
    const { system, entryAssembly } = this.program;
    if (assembly.path === entryAssembly.path) return assembly.name;
    const stem = stemOf(assembly.path);
    if (![...this.given.values()].includes(assembly)) return stem;
    const differs = (other: Assembly['file']): boolean =>
      other !== undefined && !other.bytes.equals(assembly.file?.bytes as Buffer);
    for (const name of [assembly.name, stem]) {
      const rivals = [entryAssembly, ...this.given.values()].filter(
        (each) => sameName(each.name, name) || sameName(stemOf(each.path), name),
      );
      const located = system.locate(name);
      const givesWay = sameName(name, replaced) && !located?.isFramework;
      const rival = [...rivals.map(({ file }) => file), givesWay ? undefined : located].find(differs);
      if (rival) option.refuse(`${rival.path} is named ${name} too. Give the substitute another name`);
    }
    this.addFile(assembly);
    return stem;
  }

  /** With what it refers to, where that is beside it and the program has nothing of the name. */
  private addFile(assembly: Assembly): void {
    if (this.files.includes(assembly.path)) return;
    this.files.push(assembly.path);
    const { system } = this.program;
    const beside = assembliesIn(dirname(assembly.path));
    for (const name of referencedNames(assembly)) {
      const path = beside.find((each) => sameName(stemOf(each), name));
      if (!path || system.locate(name)) continue;
      try {
        this.addFile(system.addUnlistedAssembly({ path, bytes: readFileSync(path), isFramework: false }));
      } catch (error) {
        if (!(error instanceof BadImageError)) throw error;
        throw new RunError(`${path}, which ${assembly.path} needs, cannot be loaded: ${error.message}.`);
      }
    }
  }
}

export function planLinks(unlinked: Program, programFiles: readonly string[], texts: readonly string[]): LinkPlan {
  const options = [...new Set(texts)].map((text) => new Option(text));
  const planner = new LinkPlanner(unlinked, programFiles, options);
  const replaced = new Set<string>();
  const links = options.map((option) => {
    const link = planner.linkOf(option);
    const key =
      link.className === undefined ? link.original.toLowerCase() : `${link.original},${link.originalAssembly}`;
    if (replaced.has(key)) option.refuse(`${link.original} has another substitute already`);
    replaced.add(key);
    return link;
  });
  return { links, files: planner.files };
}
