// Threads wait for one event, and then count themselves under a lock. The argument is the scale.
var clock = System.Diagnostics.Stopwatch.StartNew();
using var start = new ManualResetEventSlim();
var gate = new object();
int count = 0;
var threads = Enumerable.Range(0, int.Parse(args[0]) * 300).Select(_ => new Thread(() => { start.Wait(); lock (gate) count++; })).ToList();
threads.ForEach(thread => thread.Start());
start.Set();
threads.ForEach(thread => thread.Join());
Console.Error.WriteLine($"kernel_ms {clock.ElapsedMilliseconds}");
Console.WriteLine(count);
