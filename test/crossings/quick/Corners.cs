// The hand-coded primitives and the loader, where their documentation is exact.
using System.Runtime;
using System.Runtime.InteropServices;

foreach (var (name, make) in new (string, Func<WaitHandle>)[] { ("event", () => new AutoResetEvent(true)), ("semaphore", () => new Semaphore(1, 1)), ("mutex", () => new Mutex()) })
{
    var handle = make();
    Console.WriteLine($"interrupted before a wait on a {name}: {Interrupted(() => handle.WaitOne())}, then {handle.WaitOne(0)}");
}
var ended = new Thread(() => { });
ended.Start();
ended.Join();
var set = new ManualResetEvent(true);
Console.WriteLine($"before joining an ended thread: {Interrupted(() => ended.Join(10))}");
Console.WriteLine($"before a wait of no time: {Interrupted(() => set.WaitOne(0))}");
Console.WriteLine($"before a wait for any: {Interrupted(() => WaitHandle.WaitAny([set]))}");
Console.WriteLine($"before signalling and waiting: {Interrupted(() => WaitHandle.SignalAndWait(new AutoResetEvent(false), set))}");
Console.WriteLine($"before a free lock: {Interrupted(() => { lock (new object()) return true; })}");
Console.WriteLine($"before a monitor's wait: {Interrupted(() => { var gate = new object(); lock (gate) return Monitor.Wait(gate, 0); })}");
Console.WriteLine($"before a yield: {Interrupted(() => { Thread.Yield(); return true; })}");
Console.WriteLine($"twice in a wait for all: {Cross.On(() => WaitHandle.WaitAll([set, set], 0))}");
Console.WriteLine($"twice in a wait for any: {Cross.On(() => WaitHandle.WaitAny([set, set], 0))}");
Console.WriteLine($"signalling a free mutex: {Cross.On(() => WaitHandle.SignalAndWait(new Mutex(), set))}");
Console.WriteLine($"signalling a full semaphore: {Cross.On(() => WaitHandle.SignalAndWait(new Semaphore(1, 1), set))}");
Console.WriteLine($"overfilling a semaphore: {Cross.On(() => new Semaphore(1, 1).Release())}");
Console.WriteLine($"releasing a free mutex: {Cross.On(() => { new Mutex().ReleaseMutex(); return 0; })}");
Console.WriteLine($"a pulse without the lock: {Cross.On(() => { Monitor.Pulse(new object()); return 0; })}");
Console.WriteLine($"an ended thread's priority: {Cross.On(() => ended.Priority)}; {Cross.On(() => ended.IsBackground)}");
var abandoned = new Mutex();
Cross.On(() => abandoned.WaitOne());
Console.WriteLine($"abandoned: {Cross.On(() => WaitHandle.WaitAny([new ManualResetEvent(false), abandoned]))}");

var held = new object();
lock (held)
{
    Watched("monitor", () => { var gate = new object(); lock (gate) return Monitor.Wait(gate, 5); });
    Watched("busy lock", () => Monitor.TryEnter(held, 50));
    Watched("join", () => { var thread = new Thread(() => Thread.Sleep(300)); thread.Start(); return thread.Join(60_000); });
    Watched("sleep", () => { Thread.Sleep(1); return true; });
}

var account = new Account();
account.Write("start");
Console.WriteLine($"re-entry: {Cross.On(() => account.Deposit(5))}");
Func<int, int> twice = n => 2 * n;
Console.WriteLine(Cross.On(() => twice.BeginInvoke(21, null, null)));

foreach (string name in new[] { "Parcel", "Crate", "Barrel", "Overlay`1", "Growing`1", "Steady`1" })
{
    try { Console.WriteLine(Type.GetType(name, true)); }
    catch (TypeLoadException error) { Console.WriteLine($"{name}: {error.GetType().Name}"); }
}
unsafe
{
    void* code = (delegate*<int, double, double>)&Account.Scale;
    Console.WriteLine($"recast: {((delegate*<double, long, double>)code)(1.5, 4)} {((delegate*<Ordinal, double, nint, double>)code)(new(3), 0.5, 9)}");
}

Console.WriteLine($"{GC.TryStartNoGCRegion(8 << 20)} {Cross.On(() => GCSettings.LatencyMode)}");
GC.EndNoGCRegion();
Console.WriteLine(Cross.On(() => { GC.EndNoGCRegion(); return 0; }));
Console.WriteLine(Cross.On(() => { GC.TryStartNoGCRegion(1 << 20); GC.Collect(); GC.EndNoGCRegion(); return 0; }));

static string Interrupted(Func<object> wait) => Cross.On(() => { Thread.CurrentThread.Interrupt(); return wait(); });

static void Watched(string name, Func<object> wait) => Console.WriteLine($"a context sees a {name}: " + Cross.On(() =>
{
    var context = new Counting();
    SynchronizationContext.SetSynchronizationContext(context);
    return $"{wait()} {context.Calls > 0}";
}));

class Counting : SynchronizationContext
{
    public int Calls;
    public Counting() => SetWaitNotificationRequired();
    public override int Wait(IntPtr[] handles, bool all, int ms) { Calls++; return WaitHelper(handles, all, ms); }
}

class Account
{
    readonly Lock gate = new();
    readonly List<string> lines = [];
    int balance;
    public string Deposit(int amount) { lock (gate) { balance += amount; Write(this); } return lines[^1]; }
    public void Write(object item) { lock (lines) lines.Add(item.ToString()); }
    public override string ToString() { lock (gate) return $"balance {balance}"; }
    public static double Scale(int count, double factor) => count * factor;
}

record struct Ordinal(int Value);
class Loose { public int Weight; }
[StructLayout(LayoutKind.Sequential)] class Ordered { public int Weight; }
[StructLayout(LayoutKind.Sequential)] class Parcel : Ordered { public short Label; }
[StructLayout(LayoutKind.Sequential)] class Crate : Loose { public short Label; }
[StructLayout(LayoutKind.Explicit)] class Barrel : Loose { [FieldOffset(8)] public short Label; }
[StructLayout(LayoutKind.Explicit)] struct Overlay<T> { [FieldOffset(0)] public int Value; }
interface IHolds<T> { }
class Growing<T> : IHolds<Growing<List<T>>> { }
class Steady<T> : IHolds<Steady<T>> { }
