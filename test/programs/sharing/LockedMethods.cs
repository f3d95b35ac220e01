// A method that is all one lock runs on the node that has the lock, and nothing in the program can tell.
// nodes: 2
// report: nodes[0].callsServed >= 12
using System.Globalization;

// The first call on each ledger finds its lock on the origin.
var ledgers = new Queue<Ledger>(Enumerable.Range(0, 20).Select(_ => new Ledger()));
Registry.Add("origin");
var worker = new Thread(() =>
{
    Ledger Fresh() => ledgers.Dequeue();
    Console.WriteLine($"values: {Fresh().Post("rent", 12.5m)} {Fresh().Echo((1, "one"))} {Registry.Add("worker")}");
    Console.WriteLine($"same thread: {Fresh().Run(() => Environment.CurrentManagedThreadId) == Environment.CurrentManagedThreadId}");

    Ledger.Note = "set by the caller";
    Console.WriteLine($"thread static: {Fresh().Run(() => Ledger.Note)}");
    Fresh().Run(() => Ledger.Note = null);
    Fresh().Run(() => Counter<long>.Value += 7);
    Console.WriteLine($"written there: {Ledger.Note is null} {Counter<long>.Value}");

    using var local = new ThreadLocal<List<int>>(() => [1]);
    local.Value.Add(2);
    Console.WriteLine($"ThreadLocal: {Fresh().Run(() => local.Value.Count)}");
    CultureInfo.CurrentCulture = new CultureInfo("de-DE");
    Console.WriteLine($"culture: {Fresh().Run(() => 1234.5.ToString("N1"))}");
    CultureInfo.CurrentCulture = CultureInfo.InvariantCulture;

    var kept = new object();
    Fresh().Run(() => { Monitor.Enter(kept); return 0; });
    bool wasHeld = Monitor.IsEntered(kept);
    Monitor.Exit(kept);
    Console.WriteLine($"a lock taken there: {wasHeld} {Monitor.IsEntered(kept)} {Task.Run(() => { lock (kept) return "free"; }).Result}");

    var readers = new ReaderWriterLockSlim();
    readers.EnterReadLock();
    Console.WriteLine($"read lock: {Fresh().Run(() => readers.IsReadLockHeld)}");
    readers.ExitReadLock();

    try { Fresh().Post("nothing", 0); }
    catch (ArgumentException error) { Console.WriteLine($"{error.Message}\n{error.StackTrace}"); }
    Filtered(Fresh());

    var mailbox = Fresh();
    new Thread(() => { Thread.Sleep(50); mailbox.Post("late", 1); }).Start();
    Console.WriteLine($"waited for: {mailbox.Await()}");

    var busy = Fresh();
    for (int i = 0; i < 200_000; i++) busy.Post("same", 1);
    Console.WriteLine($"a tight loop takes the lock along: {busy.Post("same", 1)}");
});
worker.Start();
worker.Join();

static void Filtered(Ledger ledger)
{
    try { ledger.Post("nothing", 0); }
    catch (ArgumentException) when (Monitor.IsEntered(ledger)) { Console.WriteLine("the filter ran inside the lock"); }
}

class Ledger
{
    [ThreadStatic] public static string Note;
    readonly Dictionary<string, decimal> totals = [];
    readonly object gate = new();

    public decimal Post(string account, decimal amount)
    {
        lock (this)
        {
            if (amount == 0) throw new ArgumentException("no amount");
            Monitor.PulseAll(this);
            return totals[account] = totals.GetValueOrDefault(account) + amount;
        }
    }

    public string Await()
    {
        lock (this)
        {
            while (totals.Count == 0) Monitor.Wait(this);
            return totals.Keys.Single();
        }
    }

    public T Echo<T>(T value) { lock (gate) return value; }

    public T Run<T>(Func<T> work) { lock (gate) return work(); }
}

static class Counter<T> { [ThreadStatic] public static T Value; }

static class Registry
{
    static readonly List<string> names = [];

    public static int Add(string name)
    {
        lock (names)
        {
            names.Add(name);
            return names.Count;
        }
    }
}
