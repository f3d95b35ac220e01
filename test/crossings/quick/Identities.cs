// What the library hands out by identity, its statics, its hooks, and weak references.
using System.Collections.Immutable;
using System.Diagnostics;
using System.Globalization;
using System.Reflection;
using System.Runtime.CompilerServices;
using System.Security.Principal;
using System.Xml.Linq;

Cross.Same("lambda", () => Sample.Lambda());
Cross.Same("method group", () => Sample.Group());
Cross.Same("interned", () => string.Intern("user:" + Sample.Number));
Cross.Same("culture", () => CultureInfo.CurrentCulture);
Cross.Same("number format", () => NumberFormatInfo.InvariantInfo);
Cross.Same("time zone", () => TimeZoneInfo.Utc);
Cross.Same("XML name", () => XName.Get("price", "urn:shop"));
Cross.Same("task factory", () => Task<int>.Factory);
Cross.Same("property", () => typeof(Sample).GetProperty("Name"));
Cross.Same("parameter", () => typeof(Sample).GetMethod("Twice").GetParameters()[0]);
Cross.Same("module", () => typeof(Sample).Module);
Cross.Key("method", () => typeof(Sample).GetMethod("Twice"));
Cross.Key("field", () => typeof(Sample).GetField("Number"));
Cross.Key("method handle", () => typeof(Sample).GetMethod("Twice").MethodHandle);
Cross.Key("empty array", () => ImmutableArray<int>.Empty);
Cross.Use("is interned", () => string.Intern("late" + Sample.Number).Length, _ => string.IsInterned("late" + Sample.Number));
Cross.Use("invoker", () => MethodInvoker.Create(typeof(Sample).GetMethod("Twice")), invoker => invoker.Invoke(null, 4));
Cross.Use("scheduler ids", () => new HashSet<int>(), ids => ids.Add(new ConcurrentExclusiveSchedulerPair().ExclusiveScheduler.Id));

foreach (var get in new Func<object>[] { () => DBNull.Value, () => Array.Empty<int>(), () => typeof(Sample).Assembly, () => typeof(Sample).GetField("Number"), () => string.Intern("lock" + Sample.Number) })
    lock (get()) Console.WriteLine($"entered while held: {Cross.On(() => Monitor.TryEnter(get()))}");

Cross.Use("data", () => { AppContext.SetData("mode", "fast"); return 0; }, _ => AppContext.GetData("mode"));
Cross.Use("pool", () => ThreadPool.SetMinThreads(37, 37), _ => { ThreadPool.GetMinThreads(out int workers, out int ports); return workers; });
Cross.Use("first chance", () =>
{
    var seen = new List<string>();
    AppDomain.CurrentDomain.FirstChanceException += (_, thrown) => seen.Add(thrown.Exception.Message);
    return seen;
}, seen => { try { throw new InvalidOperationException(); } catch (InvalidOperationException) { } return seen.Count; });
Cross.Use("activities", () =>
{
    ActivitySource.AddActivityListener(new() { ShouldListenTo = source => source.Name == Sample.Source, Sample = (ref _) => ActivitySamplingResult.AllData });
    return 0;
}, _ => { using var activity = new ActivitySource(Sample.Source).StartActivity("work"); return Activity.Current?.OperationName; });
Thread.CurrentPrincipal = new GenericPrincipal(new GenericIdentity("ann"), []);
Console.WriteLine(Cross.On(() => Thread.CurrentPrincipal?.Identity.Name));

var notes = new ConditionalWeakTable<object, object>();
Cross.Use("weak", () => Sample.Remember(notes), refs =>
{
    GC.Collect();
    return $"{refs.Kept.IsAlive} {notes.TryGetValue(Sample.Root, out var note)} {notes.TryGetValue(note, out var second)} {second} {refs.Lost.Count(weak => weak.IsAlive) < 10}";
});
Cross.On(() => { for (int index = 0; index < 50; index++) _ = new Sample(); return 0; });
GC.Collect();
GC.WaitForPendingFinalizers();
Console.WriteLine($"finalised: {Sample.Finalised > 40}");

class Sample
{
    public static int Number = 42, Finalised;
    public static readonly string Source = "Shop";
    public static object Root;
    public string Name { get; }
    ~Sample() { Thread.Sleep(1); Interlocked.Increment(ref Finalised); }
    public static int Twice(int value) => 2 * value;
    public static Func<int> Lambda() => () => 1;
    public static Func<int, int> Group() => Twice;

    [MethodImpl(MethodImplOptions.NoInlining)]
    public static (WeakReference Kept, WeakReference[] Lost) Remember(ConditionalWeakTable<object, object> notes)
    {
        var link = new object();
        notes.Add(Root = new object(), link);
        notes.Add(link, "second");
        var lost = Enumerable.Range(0, 50).Select(_ => new object()).ToArray();
        Cross.On(() => lost.Sum(each => (long)each.GetHashCode()));
        Cross.On(() => 0);
        var weak = lost.Select(each => new WeakReference(each)).ToArray();
        Array.Clear(lost);
        return (new WeakReference(Root), weak);
    }
}
