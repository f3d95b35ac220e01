// The rules of .NET's memory model that go beyond programs without races, one by one.
using System.Collections.Concurrent;
using System.Net;
using System.Net.Sockets;
using System.Runtime.InteropServices;

// Every write is seen in bounded time, whatever its object's size, while its thread goes on without synchronising.
var flags = new bool[100_000];
Race("a plain write", () => flags[70_000], () => flags[70_000] = true, () => flags[70_000], () => true);

// Storing a reference publishes its object, although the reader has an old copy of that.
int[] back = new int[1000], front = null;
Race("a stored reference", () => back[0], () => { Array.Fill(back, 7); front = back; }, () => front != null, () => front[0] + front[999]);

// The same when the object and the reference have different homes, and a release sends both.
var holder = new int[1][];
int[] far = null;
Cross.On(() => far = new int[1000]);
Race("a reference to a far object", () => far[0], () => { far[0] = 7; holder[0] = far; Thread.Sleep(1); }, () => holder[0] != null, () => holder[0][0]);

// A write is not seen before what was released ahead of it.
var status = new ConcurrentDictionary<int, string> { [0] = "running" };
var results = new int[500];
Race("a dictionary's value", () => results[0], () => { Array.Fill(results, 1); status[0] = "done"; }, () => status[0] == "done", () => results.Sum());

// I/O orders memory.
string path = Path.Combine(Path.GetTempPath(), Path.GetRandomFileName());
var noted = new int[500];
Race("a file", () => noted[0], () => { noted[0] = 1; File.WriteAllText(path, "x"); }, () => File.Exists(path), () => noted[0]);
File.Delete(path);
using var receiver = new UdpClient(new IPEndPoint(IPAddress.Loopback, 0));
using var sender = new UdpClient();
Race("a socket", () => noted[1], () => { noted[1] = 2; sender.Send([1], (IPEndPoint)receiver.Client.LocalEndPoint); }, () => receiver.Available > 0, () => noted[1]);

// The process-wide barrier is a fence in every thread. Asking for a thread's state is none, in either.
var slots = new int[1000];
using var never = new ManualResetEvent(false);
var sleeper = new Thread(() => { slots[500] = 3; never.WaitOne(); }) { IsBackground = true };
Console.WriteLine("the process-wide barrier: " + Cross.On(() =>
{
    _ = slots[500];
    sleeper.Start();
    while (!sleeper.ThreadState.HasFlag(ThreadState.WaitSleepJoin)) { }
    Interlocked.MemoryBarrierProcessWide();
    return slots[500];
}));
never.Set();

// An aligned word does not tear, even in memory that has no type.
unsafe
{
    const long Low = 0x1111_1111, High = 0x2222_2222_0000_0000;
    long* cell = (long*)NativeMemory.AllocZeroed(8);
    using var start = new Barrier(2);
    var threads = new[] { Low, High }.Select(value => new Thread(() =>
    {
        long* word = cell;
        long seen = *word;
        start.SignalAndWait();
        *word = value + (seen & 0);
    })).ToList();
    threads.ForEach(thread => thread.Start());
    threads.ForEach(thread => thread.Join());
    Console.WriteLine($"a whole word: {*cell is Low or High}");
}

// The reader gets its copies, and polls. The writer then writes, and spins without a release until the reader has ended.
static void Race(string name, Func<object> lookFirst, Action write, Func<bool> isWritten, Func<object> read)
{
    using var ready = new ManualResetEvent(false);
    bool isOver = false;
    var writer = new Thread(() =>
    {
        ready.WaitOne();
        write();
        while (!Volatile.Read(ref isOver)) { }
    }) { IsBackground = true };
    writer.Start();
    Console.WriteLine($"{name}: " + Cross.On(() =>
    {
        lookFirst();
        isWritten();
        ready.Set();
        while (!isWritten()) Thread.Sleep(1);
        return read();
    }));
    Volatile.Write(ref isOver, true);
    writer.Join();
}
