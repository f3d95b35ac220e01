// Which of the framework's statics each node has for itself. All others are one in the cluster, as a package's are.
//
// A class is per node if each of its static fields is a value or is listed here. `tools/statics-census.ts` prints every
// field with its class, and a test checks these lists against the framework. It also runs the class constructor of each
// class whose objects travel by name, which must not need another node: a node runs it while its inbox waits.

import { FieldFlags } from '../metadata/flags.ts';
import type { FieldDefinition, TypeDefinition } from '../types/definitions.ts';
import type { Type } from '../types/type.ts';

/**
 * - `value`: it is read-only, and holds numbers or text.
 * - `thread`: each thread has its own.
 * - `named`: each node has an equivalent object, and it travels by name. It has one hash and one lock.
 * - `cache`: no program can tell which node's it has got.
 * - `runtime`: it belongs to a node's own pool, timers, loader or signals.
 * - `setting`: the methods that change it run on every node (`stubs.ts`).
 * - `cluster`: there is one in the cluster.
 */
export type StaticsClass = 'value' | 'thread' | 'named' | 'cache' | 'runtime' | 'setting' | 'cluster';

/** Names without the leading `System.`, by what they have in common. */
function names(groups: Record<string, string>): string[] {
  return Object.entries(groups).flatMap(([prefix, list]) =>
    list
      .trim()
      .split(/\s+/)
      .map((name) => `System.${prefix}${name}`),
  );
}

/** Their read-only fields hold objects that never change. A field of theirs that can be written is in `FIELDS`. */
const CONSTANTS = names({
  '': `Array+EmptyArray\`1 AttributeUsageAttribute Convert CultureAwareComparer DBNull Empty Enum EventArgs
    GenericEmptyEnumerator\`1 LazyHelper OrdinalCaseSensitiveComparer OrdinalIgnoreCaseComparer ProgressStatics Random
    RuntimeType SZGenericArrayEnumerator\`1 TimeProvider Type AppContext Environment`,
  'Buffers.': 'ArrayPool`1 MemoryPool`1',
  'Collections.': `Comparer ArrayList+ArrayListEnumeratorSimple BitArray+BitArrayEnumeratorSimple StructuralComparer
    StructuralEqualityComparer ObjectModel.ReadOnlyCollection\`1 ObjectModel.ReadOnlyDictionary\`2 ObjectModel.ReadOnlySet\`1`,
  'Collections.Generic.': `ArraySortHelper\`1 ArraySortHelper\`2 Comparer\`1 EqualityComparer\`1 List\`1
    NonRandomizedStringEqualityComparer ReferenceEqualityComparer`,
  'ComponentModel.': 'DefaultValueAttribute',
  'Globalization.': 'CalendarData CompareInfo CultureInfo NumberFormatInfo TextInfo',
  'IO.': 'BinaryWriter EncodingCache EnumerationOptions Stream StreamReader StreamWriter TextReader TextWriter',
  'Linq.':
    'EmptyLookup`2 Enumerable+EnumerableSorter`1 Parallel.EmptyEnumerable`1 Parallel.ProducerComparerInt Parallel.QueryTask Parallel.Util',
  'Reflection.': 'Missing Module',
  'Resources.': 'FastResourceComparer',
  'Runtime.': 'Serialization.SerializationInfo Loader.AssemblyLoadContext Loader.DefaultAssemblyLoadContext',
  'Runtime.CompilerServices.': `AsyncHelpers+ThunkTask AsyncHelpers+ThunkTask\`1 AsyncTaskMethodBuilder\`1+AsyncStateMachineBox\`1
    AsyncValueTaskMethodBuilder AsyncValueTaskMethodBuilder\`1 PoolingAsyncValueTaskMethodBuilder
    PoolingAsyncValueTaskMethodBuilder\`1 ValueTaskAwaiter YieldAwaitable+YieldAwaiter`,
  'Text.': `ASCIIEncoding DecoderExceptionFallback DecoderReplacementFallback EncoderExceptionFallback
    EncoderLatin1BestFitFallback EncoderReplacementFallback Encoding EncodingProvider Latin1Encoding UTF32Encoding UTF7Encoding
    UTF8Encoding UnicodeEncoding`,
  'Threading.': `AsyncLocalValueMap CancellationTokenSource CancellationTokenSource+LinkedNCancellationTokenSource
    ExecutionContext ManualResetEventSlim QueueUserWorkItemCallback SemaphoreSlim Thread Thread+StartHelper TimerQueueTimer
    _ThreadPoolWaitOrTimerCallback Channels.AsyncOperation Channels.ChannelUtilities`,
  'Threading.Tasks.': `AwaitTaskContinuation Sources.ManualResetValueTaskSourceCoreShared
    SynchronizationContextAwaitTaskContinuation SynchronizationContextTaskScheduler Task Task+DelayPromise Task\`1 TaskCache
    TaskFactory\`1+FromAsyncTrimPromise\`1 TaskScheduler ThreadPoolTaskScheduler ValueTask+ValueTaskSourceAsTask
    ValueTask\`1+ValueTaskSourceAsTask`,
});

/** Tables, caches and counters that no program is handed. */
const CACHES = names({
  '': `DateTimeFormat DateTimeParse Decimal+DecCalc LocalAppContextSwitches ModuleHandle Number RuntimeType+RuntimeTypeCache
    String+SearchValuesStorage UriHelper DomainNameHelper Net.WebUtility Net.WebUtility+HtmlEntities Security.SecurityElement
    Numerics.BitOperations+Crc32Fallback Numerics.BigInteger Diagnostics.StackFrameHelper`,
  'Buffers.': `StringSearchValues Text.Base64Helper+Base64ByteValidatable Text.Base64Helper+Base64CharValidatable
    Text.Base64Url+Base64UrlByteValidatable Text.Base64Url+Base64UrlCharValidatable`,
  'Collections.Immutable.': 'SecureObjectPool',
  'Globalization.': `CalendricalCalculationsHelper ChineseLunisolarCalendar CompareInfo+SortHandleCache CultureData
    DateTimeFormatInfo GregorianCalendar HebrewNumber JapaneseCalendar JapaneseLunisolarCalendar KoreanCalendar
    KoreanLunisolarCalendar OrdinalCasing TaiwanCalendar TaiwanLunisolarCalendar ThaiBuddhistCalendar TimeSpanFormat UmAlQuraCalendar`,
  'IO.': 'File Path Strategies.FileStreamHelpers Stream+ReadWriteTask',
  'Linq.Expressions.Compiler.': 'AssemblyGen DelegateHelpers LambdaCompiler',
  'Reflection.': `AssemblyName InvokerEmitUtil+Methods Metadata.TypeNameParserHelpers
    NullabilityInfoContext+NullableAttributeStateParser PseudoCustomAttribute Emit.ILGenerator Emit.OpCode`,
  'Runtime.':
    'InteropServices.RuntimeInformation CompilerServices.PoolingAsyncValueTaskMethodBuilder`1+StateMachineBox`1',
  'Text.': `EncodingTable Unicode.TextSegmentationUtility Json.JsonHelpers Json.JsonReaderHelper Json.Utf8JsonWriter
    RegularExpressions.RegexCache RegularExpressions.RegexCharClass RegularExpressions.RegexCompiler
    RegularExpressions.RegexLWCGCompiler RegularExpressions.RegexParser`,
  'Threading.': 'Lock LowLevelLock ProcessorIdCache Tasks.Parallel Tasks.ValueTask Tasks.ValueTask`1',
  'Data.': 'DataRow',
});

/** Parts of one node's runtime. A module that is being built, and a child process, have one node too. */
const RUNTIME = [
  'Interop+Sys+FileDescriptors',
  ...names({
    '': 'ComAwareWeakReference Xml.Xsl.IlGen.XmlILModule',
    'Diagnostics.': 'Process ProcessWaitState',
    'Reflection.': `Assembly DispatchProxyGenerator Emit.DynamicMethod Emit.RuntimeAssemblyBuilder
      Metadata.RuntimeTypeMetadataUpdateHandler`,
    'Runtime.':
      'CompilerServices.CastHelpers CompilerServices.VirtualDispatchHelpers InteropServices.PosixSignalRegistration',
    'Threading.': `PortableThreadPool PortableThreadPool+GateThread PortableThreadPool+HillClimbing
      PortableThreadPool+WorkerThread RegisteredWaitHandle ThreadBlockingInfo ThreadPool
      ThreadPoolWorkQueue+WorkStealingQueueList TimerQueue`,
  }),
];

/** Tracing through `EventSource` is never on, and the framework's messages are read by the host. */
const UNUSED =
  /^System\.Diagnostics\.Tracing\.|(EventSource|Etw\w*Provider|ETWBCLProvider|Telemetry|\bSR|LocalAppContextSwitches)$/;

/** The fields of `CONSTANTS` that can be written. For those that are `named`, see `node/library-identities.ts`. */
const FIELDS: Readonly<Record<string, Partial<Record<StaticsClass, string>>>> = {
  'System.AppContext': {
    setting: 's_dataStore s_switches UnhandledException FirstChanceException',
    cache: 's_defaultBaseDirectory',
  },
  'System.Environment': {
    cache: 's_privilegedProcess s_commandLineArgs s_processId s_processPath s_systemPageSize',
    named: 's_osVersion',
  },
  'System.Globalization.CultureInfo': {
    named: 's_userDefaultCulture s_userDefaultUICulture s_asyncLocalCurrentCulture s_asyncLocalCurrentUICulture',
    setting: 's_DefaultThreadCurrentCulture s_DefaultThreadCurrentUICulture',
    cache: 's_cachedCulturesByName s_cachedCulturesByLcid',
  },
  'System.Globalization.NumberFormatInfo': { named: '<InvariantInfo>k__BackingField' },
  'System.Linq.Parallel.EmptyEnumerable`1': { cache: 's_instance s_enumeratorInstance' },
  'System.Runtime.Loader.AssemblyLoadContext': {
    runtime: 's_allContexts s_nextId',
    setting: 'AssemblyLoad TypeResolve ResourceResolve AssemblyResolve',
    named: 's_asyncLocalCurrent',
  },
  'System.Text.EncodingProvider': { setting: 's_providers' },
  'System.Threading.ExecutionContext': { cache: 's_defaultFlowSuppressed' },
  'System.Threading.Tasks.SynchronizationContextAwaitTaskContinuation': { cache: 's_postActionCallback' },
  'System.Threading.Tasks.Task': { runtime: 's_taskIdCounter s_asyncDebuggingEnabled s_currentActiveTasks' },
  'System.Threading.Tasks.Task`1': { named: '<Factory>k__BackingField' },
  'System.Threading.Tasks.TaskScheduler': {
    runtime: 's_activeTaskSchedulers s_taskSchedulerIdCounter',
    setting: 'UnobservedTaskException',
  },
  'System.Threading.Thread': { named: 's_asyncLocalPrincipal' },
  'System.Type': { named: '<DefaultBinder>k__BackingField' },
};

export const PER_NODE_CLASSES: ReadonlyMap<string, 'named' | 'cache' | 'runtime'> = new Map([
  ...CONSTANTS.map((name) => [name, 'named'] as const),
  ...CACHES.map((name) => [name, 'cache'] as const),
  ...RUNTIME.map((name) => [name, 'runtime'] as const),
]);

/** By `Class::field`. */
export const LISTED_FIELDS: ReadonlyMap<string, StaticsClass> = new Map(
  Object.entries(FIELDS).flatMap(([owner, lists]) =>
    Object.entries(lists).flatMap(([kind, list]) =>
      list.split(' ').map((name) => [`${owner}::${name}`, kind as StaticsClass] as const),
    ),
  ),
);

/** The classes in which C# and Visual Basic cache delegates and constant arrays, in any assembly. */
const COMPILER_CACHE = /^(<>c$|<>c__\d+`\d+$|<>O$|<\w+>O__|<>o__|<PrivateImplementationDetails>|_Closure\$__$)/;

export const isCompilerCache = ({ name }: TypeDefinition): boolean => COMPILER_CACHE.test(name);

const isPlain = (type: Type): boolean =>
  type === type.system.string ||
  type.isPrimitive ||
  (type.isValueType && type.instanceFields.every((field) => isPlain(field.type)));

function isValue(field: FieldDefinition): boolean {
  const { flags, owner, assembly } = field;
  if (flags & (FieldFlags.literal | FieldFlags.hasAddress)) return true;
  return (flags & FieldFlags.initOnly) !== 0 && isPlain(assembly.system.typeOf(owner).fieldOf(field).type);
}

const listedAs = (definition: TypeDefinition): 'named' | 'cache' | 'runtime' | undefined =>
  PER_NODE_CLASSES.get(definition.fullName) ?? (UNUSED.test(definition.fullName) ? 'runtime' : undefined);

/** Of a static field of the framework. It has none if its class is per node, and nothing says why that is right for it. */
export function classOfStatic(field: FieldDefinition): StaticsClass | undefined {
  const { owner, name, flags, assembly } = field;
  if (field.isThreadStatic) return 'thread';
  if (isValue(field)) return 'value';
  if (isCompilerCache(owner)) return owner.name.startsWith('<Private') ? 'cache' : 'named';
  const listed = listedAs(owner);
  if (listed !== 'named') return listed ?? 'cluster';
  const isConstant = flags & FieldFlags.initOnly && assembly.system.typeOf(owner).fieldOf(field).type.isReference;
  return isConstant ? 'named' : LISTED_FIELDS.get(`${owner.fullName}::${name}`);
}

const verdicts = new WeakMap<TypeDefinition, boolean>();

/** Whether a class of the framework has its statics in one place for the whole cluster. */
export const isLibrarySingleton = (definition: TypeDefinition): boolean =>
  verdicts.getOrInsertComputed(
    definition,
    () =>
      !listedAs(definition) && definition.fields.some((field) => field.isStatic && classOfStatic(field) === 'cluster'),
  );

/** Whether what its read-only fields hold travels by name. */
export const hasNamedStatics = ({ assembly, fullName }: TypeDefinition): boolean =>
  assembly.isFramework && PER_NODE_CLASSES.get(fullName) === 'named';
