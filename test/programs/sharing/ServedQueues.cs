// An operation on another node's queue is one call there, and keeps its order, its result and its exceptions.
// nodes: 2
// flags: --partitioner partitioners/far-threads.mjs
// report: nodes[0].callsServed >= 1500 && sum('messagesSent') < 2.5 * nodes[0].callsServed + 600
using System.Collections.Concurrent;
using System.Threading.Channels;

const int Count = 400;
var queue = new ConcurrentQueue<string>();
var stack = new ConcurrentStack<(int, string)>();
var blocking = new BlockingCollection<int>();
var channel = Channel.CreateUnbounded<int[]>();
var semaphore = new SemaphoreSlim(0, Count);
blocking.Add(-1);

var thread = new Thread(() =>
{
    for (int i = 0; i < Count; i++)
    {
        queue.Enqueue($"item {i}");
        stack.Push((i, $"{i}"));
        blocking.Add(i);
        channel.Writer.TryWrite([i, i]);
        semaphore.Release();
    }
    Console.WriteLine($"{queue.TryDequeue(out var first)} {first}; {stack.TryPop(out var top)} {top}; {blocking.Take()}");
    blocking.CompleteAdding();
    try { blocking.Add(0); } catch (InvalidOperationException) { Console.WriteLine("complete"); }
    try { semaphore.Release(); } catch (SemaphoreFullException) { Console.WriteLine("full"); }
    channel.Writer.Complete();
    Console.WriteLine(channel.Writer.TryWrite([]));
});
thread.Start();
thread.Join();

Console.WriteLine(queue.SequenceEqual(Enumerable.Range(1, Count - 1).Select(i => $"item {i}")));
Console.WriteLine($"{stack.Sum(pair => pair.Item1)} {blocking.GetConsumingEnumerable().Sum()} {semaphore.CurrentCount}");
Console.WriteLine(channel.Reader.ReadAllAsync().ToBlockingEnumerable().Sum(pair => pair.Sum()));
