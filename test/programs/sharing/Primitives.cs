// The library's locks, events and concurrent collections, each used from four threads.
// nodes: 3
using System.Collections.Concurrent;

int count = 0;
var slimLock = new Lock();
Together("Lock", _ => { lock (slimLock) count++; });
var semaphore = new SemaphoreSlim(1);
Together("SemaphoreSlim", _ => { semaphore.Wait(); count++; semaphore.Release(); });
var mutex = new Mutex();
Together("Mutex", _ => { mutex.WaitOne(); count++; mutex.ReleaseMutex(); });
var baton = new AutoResetEvent(true);
Together("AutoResetEvent", _ => { baton.WaitOne(); count++; baton.Set(); });
var readers = new ReaderWriterLockSlim();
Together("ReaderWriterLockSlim", _ =>
{
    readers.EnterUpgradeableReadLock();
    readers.EnterWriteLock();
    count++;
    readers.ExitWriteLock();
    readers.ExitUpgradeableReadLock();
});
var lazy = new Lazy<int>(() => ++count);
Together("Lazy", _ => _ = lazy.Value);

var map = new ConcurrentDictionary<string, int>();
var queue = new ConcurrentQueue<int>();
var bag = new ConcurrentBag<int>();
using var local = new ThreadLocal<int>(trackAllValues: true);
Together("collections", i => { map.AddOrUpdate($"k{i % 40}", 1, (_, old) => old + 1); queue.Enqueue(i); bag.Add(i); local.Value++; });
Console.WriteLine($"{map.Count} keys, {map.Values.Sum()} updates, queue {queue.Sum()}, bag {bag.Sum()}");

using var jobs = new BlockingCollection<int[]>(boundedCapacity: 4);
using var finished = new CountdownEvent(3);
long sum = 0;
for (int i = 0; i < 3; i++)
    new Thread(() => { foreach (var job in jobs.GetConsumingEnumerable()) Interlocked.Add(ref sum, job.Sum()); finished.Signal(); }).Start();
for (int i = 0; i < 100; i++) jobs.Add([i, i, 1]);
jobs.CompleteAdding();
finished.Wait();
Console.WriteLine($"consumers summed {sum}");

var sleeper = new Thread(() =>
{
    try { Thread.Sleep(Timeout.Infinite); }
    catch (ThreadInterruptedException) { Console.WriteLine($"{Thread.CurrentThread.Name} was interrupted"); }
}) { Name = "sleeper" };
sleeper.Start();
Console.WriteLine($"joined early: {sleeper.Join(100)}, alive: {sleeper.IsAlive}");
sleeper.Interrupt();
sleeper.Join();

void Together(string name, Action<int> step)
{
    count = 0;
    var threads = Enumerable.Range(0, 4).Select(_ => new Thread(() => { for (int i = 0; i < 100; i++) step(i); })).ToList();
    threads.ForEach(thread => thread.Start());
    threads.ForEach(thread => thread.Join());
    Console.WriteLine($"{name}: {count}");
}
