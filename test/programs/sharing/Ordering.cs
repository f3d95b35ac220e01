// The memory model: volatile hand-over along a chain, a spin that never yields, and the store-buffer litmus test.
// nodes: 3
const int Rounds = 200;
var chain = new Chain();
int stale = 0;
RunAll(
    () => { for (int r = 1; r <= Rounds; r++) { while (chain.Third != r - 1) Thread.Yield(); chain.Data[r % 4] = r; chain.First = r; } },
    () => { for (int r = 1; r <= Rounds; r++) { while (chain.First != r) Thread.Yield(); chain.Second = r; } },
    () => { for (int r = 1; r <= Rounds; r++) { while (chain.Second != r) Thread.Yield(); if (chain.Data[r % 4] != r) stale++; chain.Third = r; } });
Console.WriteLine($"stale reads at the end of the chain: {stale}");

string message = null;
bool ready = false;
RunAll(
    () => { while (!Volatile.Read(ref ready)) { } Console.WriteLine(message); },
    () => { Thread.Sleep(100); message = "the spinner sees the message"; Volatile.Write(ref ready, true); });

int[] x = new int[Rounds], y = new int[Rounds], sawX = new int[Rounds], sawY = new int[Rounds];
using var together = new Barrier(2);
RunAll(
    () => { for (int r = 0; r < Rounds; r++) { together.SignalAndWait(); Interlocked.Exchange(ref x[r], 1); sawY[r] = Volatile.Read(ref y[r]); } },
    () => { for (int r = 0; r < Rounds; r++) { together.SignalAndWait(); Volatile.Write(ref y[r], 1); Interlocked.MemoryBarrier(); sawX[r] = Volatile.Read(ref x[r]); } });
Console.WriteLine($"rounds in which neither saw the other: {sawX.Zip(sawY).Count(pair => pair == (0, 0))}");

Cell top = null;
RunAll([.. Enumerable.Range(0, 3).Select(worker => (Action)(() =>
{
    for (int i = 0; i < 100; i++)
    {
        var cell = new Cell { Value = worker * 100 + i };
        do cell.Below = Volatile.Read(ref top);
        while (Interlocked.CompareExchange(ref top, cell, cell.Below) != cell.Below);
    }
}))]);
int total = 0;
for (var cell = top; cell != null; cell = cell.Below) total += cell.Value;
Console.WriteLine($"lock-free stack sums to {total}");

static void RunAll(params Action[] actions)
{
    var threads = actions.Select(action => new Thread(() => action())).ToList();
    threads.ForEach(thread => thread.Start());
    threads.ForEach(thread => thread.Join());
}

class Chain
{
    public readonly int[] Data = new int[4];
    public volatile int First, Second, Third;
}

class Cell
{
    public int Value;
    public Cell Below;
}
