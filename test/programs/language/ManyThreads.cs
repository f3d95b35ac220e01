// A thousand threads are alive at once, each with its own thread static and an object that only its stack holds.
// nodes: 1
const int Count = 1000;
var arrived = new CountdownEvent(Count);
var release = new ManualResetEvent(false);
long total = 0;
var threads = Enumerable.Range(0, Count).Select(number => new Thread(() =>
{
    Own.Number = number;
    string text = $"thread {number}";
    arrived.Signal();
    release.WaitOne();
    Interlocked.Add(ref total, Own.Number + int.Parse(text.AsSpan(7)));
}, maxStackSize: 256 * 1024)).ToList();
threads.ForEach(thread => thread.Start());
arrived.Wait();
GC.Collect();
Console.WriteLine($"{threads.Count(thread => thread.IsAlive)} alive, {threads.DistinctBy(thread => thread.ManagedThreadId).Count()} ids");
release.Set();
threads.ForEach(thread => thread.Join());
Console.WriteLine(total);

static class Own { [ThreadStatic] public static int Number; }
