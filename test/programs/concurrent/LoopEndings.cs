// A loop that fails, breaks, stops or is cancelled on another node ends as it does on one machine.
// forced: work.filter(each => each.isLoop && each.countByNode.slice(1).some(count => count > 0)).length >= 6
const int Count = 600;

static void Work() => Thread.SpinWait(2000);
static string Catch(Action action)
{
    try { action(); return "nothing"; }
    catch (AggregateException all) { return $"all of {string.Join(", ", all.InnerExceptions.Select(each => $"{each.GetType().Name} {each.Message}").Distinct())}"; }
    catch (Exception one) { return one.GetType().Name; }
}

Console.WriteLine(Catch(() => Parallel.For(0, Count, i => { Work(); if (i == Count - 1) throw new InvalidOperationException("last"); })));
Console.WriteLine(Catch(() => Parallel.For(0, Count, i => throw new FormatException("each"))));
Console.WriteLine(Catch(() => Parallel.For<int>(0, Count, () => throw new FormatException("init"), (_, _, local) => local, _ => { })));
Console.WriteLine(Catch(() => Parallel.For(0, Count, () => 0, (_, _, local) => local, _ => throw new FormatException("finally"))));

int opened = 0, closed = 0;
Console.WriteLine(Catch(() => Parallel.For(0, Count, () => Interlocked.Increment(ref opened),
    (i, _, local) => i == 500 ? throw new FormatException("body") : local, _ => Interlocked.Increment(ref closed))));
Console.WriteLine($"each local was closed: {opened > 0 && opened == closed}");

var ran = new bool[Count];
var broken = Parallel.For(0, Count, (i, state) => { Work(); ran[i] = true; if (i >= 450) state.Break(); });
Console.WriteLine($"break: {broken.IsCompleted} {broken.LowestBreakIteration} {ran.Take(451).All(each => each)}");

ran = new bool[Count];
broken = Parallel.ForEach(ran, (_, state, i) => { Work(); ran[i] = true; if (i is 3 or 590) state.Break(); });
Console.WriteLine($"early break: {broken.IsCompleted} {broken.LowestBreakIteration} {ran.Take(4).All(each => each)}");

// These loops would not end in years unless every node heard.
var stopped = Parallel.For(0, long.MaxValue / 4096, (i, state) => { Work(); if (i % 1000 == 999) state.Stop(); });
Console.WriteLine($"stop: {stopped.IsCompleted} {stopped.LowestBreakIteration is null}");
Console.WriteLine(Catch(() => Parallel.For(0, long.MaxValue / 4096, i => { Work(); if (i % 1000 == 999) throw new FormatException("endless"); })));

using var source = new CancellationTokenSource();
var options = new ParallelOptions { CancellationToken = source.Token };
Console.WriteLine(Catch(() => Parallel.For(0, long.MaxValue / 4096, options, i => { Work(); if (i % 1000 == 999) source.Cancel(); })));
Console.WriteLine(Catch(() => Parallel.For(0, Count, options, _ => throw new FormatException("started"))));

using var inner = new CancellationTokenSource();
Console.WriteLine(Catch(() => Parallel.For(0, Count, new ParallelOptions { CancellationToken = inner.Token }, i =>
{
    if (i == Count - 1) inner.Cancel();
    inner.Token.ThrowIfCancellationRequested();
})));
Console.WriteLine(Catch(() => Parallel.For(0, Count, (i, state) => { if (i == Count - 1) { state.Stop(); state.Break(); } })).Split(' ')[2]);
