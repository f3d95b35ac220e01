// `DynamicMethod`. Its IL is decoded once its tokens are resolved, and then goes through the ordinary compiler.

import type { MethodCode } from '../../ir/assembler.ts';
import { invalidProgram } from '../../ir/import/faults.ts';
import { BlobReader } from '../../metadata/blob-reader.ts';
import { BadImageError, InvalidProgramError } from '../../metadata/errors.ts';
import { decodeBody, type IlBody, type Instruction } from '../../metadata/il-body.ts';
import { TOKEN_KINDS } from '../../metadata/opcodes.ts';
import { FAT_CLAUSE_SIZE, type RawClause, readClause, readClauses, writeBody } from '../../metadata/raw-body.ts';
import { StandAloneSig, tableOf, USER_STRING } from '../../metadata/tables.ts';
import { code } from '../../runtime/implementations.ts';
import { call, type Steps, type Word } from '../../runtime/steps.ts';
import type { Vm } from '../../runtime/vm.ts';
import type { Assembly } from '../../types/assembly.ts';
import { ManagedError } from '../../types/errors.ts';
import { methodNamed } from '../../types/lookup.ts';
import { type Field, Method, type Signature } from '../../types/members.ts';
import { type Local, readLocalsSignature, readMethodSignature, type Scope } from '../../types/signatures.ts';
import type { Type } from '../../types/type.ts';
import { type MemberTable, NOTHING } from '../members.ts';
import { assemblyOfModule, methodStub } from './handles.ts';
import { blobAt, bytesOf } from './marshalling.ts';

export type Operand = Type | Method | Field | Signature | string;

/** With its name and signature, this is all that another node needs to make the same method. */
export interface DynamicSource {
  /** A method body as an image would hold it. */
  readonly body: Buffer;
  readonly locals: readonly Local[];
  readonly operands: readonly (readonly [token: number, operand: Operand])[];
}

const SCRATCH_SIZE = 32;

const sources = new WeakMap<Method, DynamicSource>();
const resolvers = new WeakMap<Method, number>();
/** By `DynamicMethod` object. A method that calls itself is asked for again while its tokens are resolved. */
const underWay = new WeakMap<Vm, Map<number, Method>>();

export const dynamicSourceOf = (method: Method): DynamicSource | undefined => sources.get(method);

const hasToken = ({ name }: Instruction): boolean => TOKEN_KINDS.has(name);

function decode(body: Buffer): IlBody {
  try {
    return decodeBody(new BlobReader(body));
  } catch (error) {
    if (!(error instanceof InvalidProgramError || error instanceof BadImageError)) throw error;
    throw invalidProgram();
  }
}

const tokensOf = ({ instructions, clauses }: IlBody): Set<number> =>
  new Set(
    [
      ...instructions.flatMap((each) => [hasToken(each) ? each.operand : undefined, each.constrained]),
      ...clauses.map(({ kind, catchType }) => (kind === 'catch' ? catchType : undefined)),
    ].filter((token) => typeof token === 'number'),
  );

function link({ body, locals, operands }: DynamicSource): MethodCode {
  const il = decode(body);
  const byToken = new Map<unknown, Operand>(operands);
  const instructions = il.instructions.map((each) => ({
    ...each,
    operand: hasToken(each) ? (byToken.get(each.operand) as Operand) : each.operand,
    constrained: byToken.get(each.constrained) as Type | undefined,
  }));
  const clauses = il.clauses.map((each) => ({ ...each, catchType: (byToken.get(each.catchType) as Type) ?? 0 }));
  return { il: { ...il, instructions, clauses }, locals };
}

/** A method without a body yet. It belongs to no assembly of the program, so that every node can make one. */
export const declareDynamicMethod = ({ system }: Vm, name: string, signature: Signature): Method =>
  Method.dynamic(system.typeOf(system.coreLibrary.moduleType), name, signature);

export function defineDynamicMethod(vm: Vm, method: Method, source: DynamicSource): void {
  sources.set(method, source);
  vm.environment.define(
    method,
    code(() => link(source)),
  );
}

/** Asks the library's `DynamicResolver` for the parts of a method. `scratch` receives its `out` arguments. */
class SourceReader {
  private readonly vm: Vm;
  private readonly scope: Scope;
  private readonly resolver: number;
  private readonly scratch: number;

  constructor(vm: Vm, scope: Scope, resolver: number, scratch: number) {
    this.vm = vm;
    this.scope = scope;
    this.resolver = resolver;
    this.scratch = scratch;
  }

  *read(): Steps<DynamicSource> {
    const { vm, scratch } = this;
    const bytes = yield* bytesOf(vm, yield* this.ask('GetCodeInfo', scratch, scratch + 4, scratch + 8));
    const [maxStack, zeroesLocals, clauseCount] = [0, 4, 8].map((offset) => vm.memory.word(scratch + offset));
    const clauses = yield* this.clauses(clauseCount);
    const body = writeBody({ code: bytes, clauses, maxStack, localsToken: 0, zeroesLocals: zeroesLocals !== 0 });
    const signature = new BlobReader(yield* bytesOf(vm, yield* this.ask('GetLocalsSignature')));
    const operands: [number, Operand][] = [];
    for (const token of tokensOf(decode(body))) operands.push([token, yield* this.operand(token)]);
    return { body, locals: signature.remaining > 1 ? readLocalsSignature(this.scope, signature) : [], operands };
  }

  private ask(name: string, ...args: Word[]): Steps<number> {
    return call(methodNamed(this.vm.tables.typeOf(this.resolver), name), this.resolver, ...args);
  }

  private *clauses(count: number): Steps<RawClause[]> {
    const section = yield* bytesOf(this.vm, yield* this.ask('GetRawEHInfo'));
    if (section.length > 0) return readClauses(new BlobReader(section));
    const clauses: RawClause[] = [];
    while (clauses.length < count) {
      yield* this.ask('GetEHInfo', clauses.length, this.scratch);
      clauses.push(readClause(blobAt(this.vm, this.scratch, FAT_CLAUSE_SIZE), true));
    }
    return clauses;
  }

  private *operand(token: number): Steps<Operand> {
    const { vm, scratch } = this;
    if (tableOf(token) === USER_STRING) return vm.memory.text(yield* this.ask('GetStringLiteral', token));
    if (tableOf(token) === StandAloneSig.id) {
      const bytes = yield* bytesOf(vm, yield* this.ask('ResolveSignature', token, 0));
      return readMethodSignature(this.scope, new BlobReader(bytes));
    }
    yield* this.ask('ResolveToken', token, scratch, scratch + 8, scratch + 16);
    const [type, method, field] = [0, 8, 16].map((offset) => vm.memory.word(scratch + offset));
    if (method !== 0) return vm.methodIds.at(method);
    if (field !== 0) return vm.fieldIds.at(field);
    if (type === 0) throw new ManagedError('System.InvalidProgramException');
    return vm.tables.typeOfHandle(type);
  }
}

const scopeIn = (vm: Vm, assembly: Assembly): Scope => ({
  assembly,
  typeArguments: [],
  methodArguments: [],
  typeOfHandle: (handle) => vm.tables.typeOfHandle(handle),
});

function* create(vm: Vm, module: number, name: number, signatureArray: number, resolver: number): Steps<number> {
  const scope = scopeIn(vm, assemblyOfModule(vm, module));
  const pending = underWay.getOrInsertComputed(vm, () => new Map());
  const owner = vm.objects.get(resolver, 'm_method');
  // Its finalizer would free the method, which lives as long as the node does.
  vm.objects.finalizable.delete(resolver);
  const recursive = pending.get(owner);
  if (recursive) return methodStub(vm, recursive);
  const signature = readMethodSignature(scope, new BlobReader(yield* bytesOf(vm, signatureArray)));
  const method = declareDynamicMethod(vm, vm.memory.text(name), signature);
  const scratch = vm.native.allocate(SCRATCH_SIZE);
  pending.set(owner, method);
  try {
    const source = yield* new SourceReader(vm, scope, resolver, scratch).read();
    defineDynamicMethod(vm, method, source);
    resolvers.set(
      method,
      vm.constants.objectFor(source, () => resolver),
    );
  } finally {
    pending.delete(owner);
    vm.native.free(scratch);
  }
  return methodStub(vm, method);
}

export const DYNAMIC_METHOD_MEMBERS: MemberTable = {
  'System.ModuleHandle': { 'GetDynamicMethod(RuntimeModule, String, Byte[], Resolver)': create },
  'System.RuntimeMethodHandle': {
    'IsDynamicMethod(RuntimeMethodHandleInternal)': (_, method: Method) => method.isDynamic,
    'GetResolver(RuntimeMethodHandleInternal)': (_, method: Method) => resolvers.get(method),
  },
  // A delegate that held its `DynamicMethod` would take all of the builder's objects along to other nodes.
  'System.MulticastDelegate': { 'StoreDynamicMethod(MethodInfo)': NOTHING },
};
