// A shipped call keeps its thread's id, locks and context, and passes refs, spans, structs, tasks and exceptions.
// nodes: 2
// flags: --partitioner partitioners/actors.mjs
// report: nodes[1].objectsAllocatedForPeers === 2 && nodes[1].callsServed >= 10
var ambient = new AsyncLocal<string> { Value = "blue" };
var actor = new Actor("first");
Console.WriteLine($"same thread: {actor.ThreadId() == Environment.CurrentManagedThreadId} {actor.Self() == Thread.CurrentThread} {actor.Read(ambient)}");

var gate = new object();
bool isReady = false;
lock (gate)
{
    new Thread(() => { lock (gate) { isReady = true; Monitor.Pulse(gate); } }).Start();
    Console.WriteLine($"waits on the caller's lock: {actor.Await(gate, () => isReady)}");
}

int onStack = 1;
int[] inHeap = [1, 2, 3, 4];
actor.Double(ref onStack);
actor.Double(ref inHeap[2]);
actor.Reverse(inHeap.AsSpan(0, 2));
Span<char> letters = stackalloc char[] { 'a', 'b', 'c' };
actor.Reverse(letters);
Console.WriteLine($"refs and spans: {onStack} {string.Join(' ', inHeap)} {letters}");
Console.WriteLine($"structs: {actor.Swap((1.5m, "x", Guid.Empty))}");
Console.WriteLine($"synchronized: {actor.Count()} {actor.Count()}");
Actor.Note = "mine";
Console.WriteLine($"thread static: {actor.Annotate()} {Actor.Note}");

try { actor.Fail(out onStack); }
catch (InvalidOperationException error) { Console.WriteLine($"{error.Message}, out {onStack}, traced: {error.StackTrace.Contains("Actor.Fail")}"); }
try { _ = new Actor(null); }
catch (ArgumentNullException error) { Console.WriteLine(error.ParamName); }

// Last, since what follows an await may run on either node.
Console.WriteLine($"async: {await actor.Later(20)}");

class Actor(string name)
{
    readonly string name = name ?? throw new ArgumentNullException(nameof(name));
    int count;
    [ThreadStatic] public static string Note;

    public string Annotate() => Note += ", and yours";

    public int ThreadId() => Environment.CurrentManagedThreadId;
    public Thread Self() => Thread.CurrentThread;
    public string Read(AsyncLocal<string> local) => local.Value;
    public void Double(ref int value) => value *= 2;
    public void Reverse<T>(Span<T> items) => items.Reverse();
    public (Guid, string, decimal) Swap((decimal, string, Guid) value) => (value.Item3, value.Item2 + name, value.Item1);

    [System.Runtime.CompilerServices.MethodImpl(System.Runtime.CompilerServices.MethodImplOptions.Synchronized)]
    public string Count() => $"{++count}:{Monitor.IsEntered(this)}";

    public bool Await(object gate, Func<bool> isReady)
    {
        lock (gate)
            while (!isReady()) Monitor.Wait(gate);
        return Monitor.IsEntered(gate);
    }

    public async Task<int> Later(int value)
    {
        await Task.Delay(10);
        return value + name.Length;
    }

    public void Fail(out int progress)
    {
        progress = 99;
        throw new InvalidOperationException($"{name} failed");
    }
}
